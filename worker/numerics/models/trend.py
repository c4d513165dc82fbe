"""Damped growth of the log weekly level. Deaths and patients also follow the cases of the weeks before."""

import numpy as np

from worker.numerics.projection import Projection, Task
from worker.numerics.weekly.learning import assumed_course
from worker.numerics.weekly.runs import project_weekly


def project(task: Task, generator: np.random.Generator) -> Projection:
    return project_weekly(task, generator, assumed_course, pooled=False)
