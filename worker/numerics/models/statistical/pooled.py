"""A ridge regression of the next eight weeks' log levels, learnt from all regions with the same disease.

The predictors are recent growth, the height above the usual level, the same in the other regions, the season,
and for deaths and patients the cases before them. `weekly/` has the steps.
"""

from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.weekly.learning import learnt_forecast
from worker.numerics.models.statistical.weekly.runs import WeeklyFit


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Learn the predictors' effects from the region and its peers."""
    return WeeklyFit.of(data, learnt_forecast, pooled=True)
