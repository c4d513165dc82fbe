"""Recursive forecasts from lagged values: one step at a time, each fed back as the newest lag."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from worker.numerics.arrays import Floats, Integers
from worker.numerics.models.statistical.timeseries.scale import BoxCoxScale

# Our assumptions: lags reach back this many weeks, but a short series gets only one for so many values.
LAG_WEEKS = 3
MIN_VALUES_PER_LAG = 4

# predict(lags, level, step_numbers) gives each run's next value. `lags` is run x lag, oldest first. The
# lags and the result are measured from `level`, by run. `step_numbers` holds the one step to predict.
Predict = Callable[[Floats, Floats, Integers], Floats]
# learn(lags, level, step_numbers, next_values) takes the same with a row for each past step, and the values
# that followed. It returns the fitted `Predict` and its errors on those values.
Learn = Callable[[Floats, Floats, Integers, Floats], tuple[Predict, Floats]]


def forecast_recursively(
    scale: BoxCoxScale, learn: Learn, steps: int, runs: int, generator: np.random.Generator
) -> Floats:
    """Fit a one-step model with `learn` and run it forward with random errors: step x run, in own units.

    The model sees values as departures from the last week's mean, so what it has learnt applies at heights
    that the series has never had.
    """
    values = scale.values
    season = scale.series.season
    lag_count = min(LAG_WEEKS * season, len(values) // MIN_VALUES_PER_LAG)

    lags, level = _from_last_week(sliding_window_view(values[:-1], lag_count), season)
    step_numbers = np.arange(lag_count, len(values))
    next_values = values[lag_count:] - level
    reported = scale.series.reported[lag_count:]
    predict, fit_errors = learn(
        lags[reported], level[reported], step_numbers[reported], next_values[reported]
    )
    errors = np.zeros(len(step_numbers))
    errors[reported] = fit_errors
    shocks = scale.shocks(errors, steps, runs, generator)

    # Each run starts with the last known values as its lags.
    paths = np.empty((lag_count + steps, runs))
    paths[:lag_count] = values[-lag_count:, None]
    for step in range(steps):
        lags, level = _from_last_week(paths[step : step + lag_count].T, season)
        expected = level + predict(lags, level, np.array([len(values) + step]))
        paths[lag_count + step] = scale.bounded(expected + shocks[step])
    return scale.inverse(paths[lag_count:])


def _from_last_week(windows: Floats, season: int) -> tuple[Floats, Floats]:
    """Each row of `windows` less the mean of its last week, and those means."""
    level = windows[:, -season:].mean(axis=1)
    return windows - level[:, None], level
