"""Exponential smoothing of log(1 + value) with a damped trend and a weekly season.

With the error e = y - (level + damping x trend + season), each step adds damping x trend + alpha e to the
level, alpha beta e to the damped trend and gamma e to the weekday's season.
"""

import warnings

import numpy as np
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from worker.numerics.arrays import Floats
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.timeseries import fit_each
from worker.numerics.models.statistical.timeseries.grid import Regular
from worker.numerics.models.statistical.timeseries.scale import Scale

FITTED_STEPS = 182
# The share of the trend that is left after a week. One-step errors say too little about it to fit it.
WEEKLY_DAMPING = 0.5


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Continue each series on its own with Holt-Winters."""
    return fit_each(data, extend)


def extend(series: Regular, steps: int, runs: int, generator: np.random.Generator) -> Floats:
    scale, season = Scale(series), series.season
    values, damping = scale.values[-FITTED_STEPS:], WEEKLY_DAMPING ** (1 / season)
    seasonal = {"seasonal": "add", "seasonal_periods": season} if season > 1 else {}
    with warnings.catch_warnings(action="ignore"):
        fitted = ExponentialSmoothing(
            values,
            trend="add",
            damped_trend=True,
            initialization_method="heuristic" if season > 1 else "legacy-heuristic",
            **seasonal,
        ).fit(damping_trend=damping, use_brute=False)
        expected = fitted.forecast(steps)
    alpha, beta, gamma = (
        np.nan_to_num(fitted.params[f"smoothing_{part}"]) for part in ("level", "trend", "seasonal")
    )
    # The model is linear, so the runs follow only their departures from the expected path.
    level, trend, weekdays = np.zeros(runs), np.zeros(runs), np.zeros((season, runs))
    paths = scale.shocks(fitted.resid, steps, runs, generator)
    for step in range(steps):
        error = paths[step].copy()
        trend *= damping
        paths[step] += expected[step] + level + trend + weekdays[step % season]
        level += trend + alpha * error
        trend += alpha * beta * error
        weekdays[step % season] += gamma * error
    return scale.back(paths)
