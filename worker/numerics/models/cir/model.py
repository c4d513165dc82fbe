"""Cases slow down as they did in the pool's regions that are ahead (Denisova 2023)."""

import numpy as np

from app.domain.errors import CannotForecastError
from app.domain.laboratory.chains import GROWTH_LEVELS
from app.domain.notes import Caveat, Note
from app.domain.series import Series
from app.domain.text import _, listed
from worker.numerics.models.cir.checkpoints import Course
from worker.numerics.models.cir.paths import simulated_cases
from worker.numerics.models.cir.prediction import ahead_of, furthest
from worker.numerics.projection import Projection, Task


def project(task: Task, generator: np.random.Generator) -> Projection:
    if task.usable.target_series is not Series.CASES:
        raise CannotForecastError(
            _("The chain model needs recent reports of cases, which this region lacks.")
        )
    reports, peers = task.usable.reports[Series.CASES], task.pool.peers
    courses = task.pool.shared(
        __name__,
        lambda: {
            code: Course.of(code, one.cases, one.origin) for code, one in peers.items() if one.cases.size
        },
    )
    others = {code: course for code, course in courses.items() if code != task.code}
    target = Course.of(task.code, reports.by_day, task.history.origin)
    level = next((one for one in GROWTH_LEVELS[1:] if not target.passed(one)), GROWTH_LEVELS[-1])
    bases = ahead_of(target, others, level)
    schedules = [furthest(target, [others[code]], level) for code in bases]
    shape = task.runs, task.horizon
    cases = simulated_cases(reports, target.total, schedules, shape, task.history.population, generator)
    note = Note(code=Caveat.CHAIN_BASES, values={"bases": listed(bases)})
    return Projection({Series.CASES: cases}, notes=[note])
