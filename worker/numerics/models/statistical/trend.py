"""Damped growth of the log weekly level. Deaths and patients also follow the cases of the weeks before."""

from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.weekly.learning import assumed_forecast
from worker.numerics.models.statistical.weekly.runs import WeeklyFit


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Apply the assumed effects to the region's own weeks."""
    return WeeklyFit.of(data, assumed_forecast, pooled=False)
