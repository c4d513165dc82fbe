"""What a reader of a comparison should know about its starting point."""

import numpy as np

from app.domain.notes import Caveat, Note
from app.domain.planning.measures import Isolation
from app.domain.planning.plans import PlanSet
from app.domain.series import Series
from app.domain.text import number
from worker.numerics.data.covariates import isolation_index
from worker.numerics.data.history import History
from worker.numerics.plans.futures import Fitted

SUDDEN_MOVE = 0.2  # in log Rt, against the two weeks before the last


def plan_caveats(history: History, fitted: Fitted, plans: PlanSet) -> list[Note]:
    notes, past = list(fitted.notes), fitted.past_log_rt
    before, now = past[-21:-7].mean(), past[-1]
    if abs(now - before) > SUDDEN_MOVE:
        notes.append(
            Note(
                code=Caveat.RT_JUST_MOVED,
                values={"before": number(np.exp(before), ".1f"), "now": number(np.exp(now), ".1f")},
            )
        )
    if any(isinstance(measure, Isolation) for _place, measure in plans.measures()):
        code = (
            Caveat.ISOLATION_TODAY if Series.ISOLATION_INDEX in history.tracks else Caveat.NO_ISOLATION_INDEX
        )
        notes.append(Note(code=code, values={"level": number(isolation_index(history)[-1], ".1f")}))
    return notes
