"""Damped growth of the log weekly level. Deaths and patients also follow the cases of the weeks before."""

import numpy as np

from worker.numerics.models.statistical.weekly.learning import assumed_course
from worker.numerics.models.statistical.weekly.runs import project_weekly
from worker.numerics.projection import Projection, Task


def project(task: Task, generator: np.random.Generator) -> Projection:
    return project_weekly(task, generator, assumed_course, pooled=False)
