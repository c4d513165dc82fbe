"""What a reader of a comparison should know about its starting point."""

import numpy as np

from app.domain.notes import Caveat, Note
from app.domain.planning.measures import Isolation
from app.domain.planning.plans import PlanSet
from app.domain.series import Series
from app.domain.text import number
from worker.numerics.arrays import Floats
from worker.numerics.data.covariates import isolation_index
from worker.numerics.data.history import History

# An assumption: a move in log Rt of this size, against the two weeks before the last, may not last.
SUDDEN_MOVE = 0.2


def held_rt_caveats(past_log_rt: Floats) -> list[Note]:
    """A warning for results that hold today's Rt, if it has only just moved there."""
    before = past_log_rt[-21:-7].mean()
    now = past_log_rt[-1]
    if not abs(now - before) > SUDDEN_MOVE:
        return []
    values: dict[str, int | str] = {
        "before": number(np.exp(before), ".1f"),
        "now": number(np.exp(now), ".1f"),
    }
    return [Note(code=Caveat.RT_JUST_MOVED, values=values)]


def isolation_caveats(history: History, plans: PlanSet) -> list[Note]:
    """Today's isolation index, if a plan sets another."""
    if not any(isinstance(measure, Isolation) for _place, measure in plans.measures()):
        return []
    code = Caveat.ISOLATION_TODAY if Series.ISOLATION_INDEX in history.tracks else Caveat.NO_ISOLATION_INDEX
    return [Note(code=code, values={"level": number(isolation_index(history)[-1], ".1f")})]
