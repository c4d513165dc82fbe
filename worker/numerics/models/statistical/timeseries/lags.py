"""Forecasts from lagged values, one step at a time, each fed back as the newest lag."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from worker.numerics.arrays import Floats, Integers
from worker.numerics.models.statistical.timeseries.scale import Scale

LAG_WEEKS = 3

# Takes the lags (run x lag), the level that they are measured from, and the number of the step to predict.
Predict = Callable[[Floats, Floats, Integers], Floats]
# Takes the same by past step, and the values that followed; also returns its errors on them.
Learn = Callable[[Floats, Floats, Integers, Floats], tuple[Predict, Floats]]


def recurse(scale: Scale, learn: Learn, steps: int, runs: int, generator: np.random.Generator) -> Floats:
    """Step x run. Values are measured from the last week's mean, so a new height is nothing new."""
    values, season = scale.values, scale.series.season
    count = min(LAG_WEEKS * season, len(values) // 4)

    def inputs(windows: Floats) -> tuple[Floats, Floats]:
        level = windows[:, -season:].mean(axis=1)
        return windows - level[:, None], level

    lags, level = inputs(sliding_window_view(values[:-1], count))
    times, following = np.arange(count, len(values)), values[count:] - level
    known, errors = scale.series.reported[count:], np.zeros(len(times))
    predict, errors[known] = learn(lags[known], level[known], times[known], following[known])
    shocks = scale.shocks(errors, steps, runs, generator)
    paths = np.vstack([np.tile(values[-count:, None], runs), shocks])
    for step in range(steps):
        lags, level = inputs(paths[step : step + count].T)
        expected = level + predict(lags, level, np.array([len(values) + step]))
        paths[count + step] = scale.bounded(expected + shocks[step])
    return scale.back(paths[count:])
