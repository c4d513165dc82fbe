"""Holt-Winters: exponential smoothing of y = log(1 + value), with a damped trend and a weekly season.

This is one of the methods of Krivorotko and Kabanikhin (2021). Each step has the error e, and updates:

    e       = y - (level + damping * trend + season[weekday])
    level  += damping * trend + alpha * e
    trend   = damping * trend + alpha * beta * e
    season[weekday] += gamma * e

statsmodels fits alpha, beta and gamma by least squares. Weekly series have no season.
"""

import warnings
from typing import Any

import numpy as np
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from worker.numerics.arrays import Floats
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.timeseries import fit_each
from worker.numerics.models.statistical.timeseries.grid import RegularSeries
from worker.numerics.models.statistical.timeseries.scale import BoxCoxScale

# Our choice: half a year of a daily series.
FITTED_STEPS = 182
# The share of the trend that is left after a week. One-step errors say too little about it to fit it, and
# halving weekly growth did far better than no damping in trials on the forecast hubs' data.
WEEKLY_DAMPING = 0.5


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Continue each series on its own with Holt-Winters."""
    return fit_each(data, extend)


def extend(series: RegularSeries, steps: int, runs: int, generator: np.random.Generator) -> Floats:
    """Fit the smoothing to `series` and continue it with random errors: step x run, in its own units."""
    scale = BoxCoxScale(series)
    damping = WEEKLY_DAMPING ** (1 / series.season)
    with warnings.catch_warnings(action="ignore"):
        fitted = _smoother(scale.values[-FITTED_STEPS:], series.season).fit(
            damping_trend=damping, use_brute=False
        )
        expected = fitted.forecast(steps)
    # A part that the model lacks has the weight NaN.
    alpha = np.nan_to_num(fitted.params["smoothing_level"])
    beta = np.nan_to_num(fitted.params["smoothing_trend"])
    gamma = np.nan_to_num(fitted.params["smoothing_seasonal"])

    # The model is linear, so the runs follow only their departures from the expected path.
    level = np.zeros(runs)
    trend = np.zeros(runs)
    season = np.zeros((series.season, runs))
    paths = np.empty((steps, runs))
    for step, error in enumerate(scale.shocks(fitted.resid, steps, runs, generator)):
        weekday = step % series.season
        trend *= damping
        paths[step] = expected[step] + level + trend + season[weekday] + error
        level += trend + alpha * error
        trend += alpha * beta * error
        season[weekday] += gamma * error
    return scale.inverse(paths)


def _smoother(values: Floats, season: int) -> Any:
    """The model of statsmodels with an additive damped trend, and an additive season if there is one."""
    has_season = season > 1
    return ExponentialSmoothing(
        values,
        trend="add",
        damped_trend=True,
        seasonal="add" if has_season else None,
        seasonal_periods=season if has_season else None,
        # The newer heuristic needs ten values, and a weekly series may have eight.
        initialization_method="heuristic" if has_season else "legacy-heuristic",
    )
