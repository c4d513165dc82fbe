"""The trend's features, with their effects learnt from the past of all regions with the same disease."""

import numpy as np

from worker.numerics.models.statistical.weekly.learning import learnt_course
from worker.numerics.models.statistical.weekly.runs import project_weekly
from worker.numerics.projection import Projection, Task


def project(task: Task, generator: np.random.Generator) -> Projection:
    return project_weekly(task, generator, learnt_course, pooled=True)
