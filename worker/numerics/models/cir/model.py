"""Cases slow down as they did in the pool's regions that are ahead (Denisova 2023)."""

import numpy as np

from app.domain.errors import CannotForecastError
from app.domain.laboratory.chains import GROWTH_LEVELS
from app.domain.notes import Caveat, Note
from app.domain.series import Series
from app.domain.text import _, listed
from worker.numerics.arrays import Floats
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.cir.checkpoints import Course
from worker.numerics.models.cir.paths import simulated_cases
from worker.numerics.models.cir.prediction import ahead_of, furthest
from worker.numerics.models.sampled import SampledFit


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Find the regions that are further along, and when their growth fell to each level."""
    if data.cleaned.target_series is not Series.CASES:
        raise CannotForecastError(
            _("The chain model needs recent reports of cases, which this region lacks.")
        )
    reports, peers = data.cleaned.reports[Series.CASES], data.peers.peers
    courses = data.peers.shared(
        __name__,
        lambda: {
            code: Course.of(code, one.cases, one.origin) for code, one in peers.items() if one.cases.size
        },
    )
    others = {code: course for code, course in courses.items() if code != data.code}
    target = Course.of(data.code, reports.by_day, data.history.origin)
    level = next((one for one in GROWTH_LEVELS[1:] if not target.passed(one)), GROWTH_LEVELS[-1])
    bases = ahead_of(target, others, level)
    schedules = [furthest(target, [others[code]], level) for code in bases]

    def sample(
        data: ModelInput, runs: int, days: int, generator: np.random.Generator
    ) -> dict[Series, Floats]:
        population = data.history.population
        cases = simulated_cases(reports, target.total, schedules, (runs, days), population, generator)
        return {Series.CASES: cases}

    return SampledFit(data, sample, [Note(code=Caveat.CHAIN_BASES, values={"bases": listed(bases)})])
