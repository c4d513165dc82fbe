"""The trend's features, with their effects learnt from the past of all regions with the same disease."""

from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.weekly.learning import learnt_course
from worker.numerics.models.statistical.weekly.runs import WeeklyFit


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Learn the effects from the region and its peers."""
    return WeeklyFit.of(data, learnt_course, pooled=True)
