"""A multilayer perceptron with one small hidden layer, from lags of log(1 + value) to the next value.

This is one of the methods of Krivorotko and Kabanikhin (2021). The constants are our own choices.
"""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from worker.numerics.arrays import Floats, Integers
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.timeseries import fit_each
from worker.numerics.models.statistical.timeseries.grid import RegularSeries
from worker.numerics.models.statistical.timeseries.lags import Predict, forecast_recursively
from worker.numerics.models.statistical.timeseries.scale import BoxCoxScale

HIDDEN_UNITS = 6
# Strong, since the bands come from the errors in training, which a network that learns noise makes too small.
WEIGHT_PENALTY = 10
MAX_ITERATIONS = 100
# Keeps the unit of a series that never moves above zero.
MIN_UNIT = 1e-9


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Continue each series on its own with the network."""
    return fit_each(data, extend)


def extend(series: RegularSeries, steps: int, runs: int, generator: np.random.Generator) -> Floats:
    """Train the network on `series` and continue it with random errors: step x run, in its own units."""
    return forecast_recursively(BoxCoxScale(series), _learn, steps, runs, generator)


def _learn(
    lags: Floats, level: Floats, step_numbers: Integers, next_values: Floats
) -> tuple[Predict, Floats]:
    # The network works in units of a typical move, so that one penalty suits every series.
    unit = np.sqrt(np.mean(next_values**2)) + MIN_UNIT
    # Each example is also given upside down, or the mean growth of the past would go on for ever.
    inputs = np.vstack([lags, -lags]) / unit
    outputs = np.concatenate([next_values, -next_values]) / unit
    network = MLPRegressor(
        hidden_layer_sizes=(HIDDEN_UNITS,),
        activation="tanh",
        solver="lbfgs",
        alpha=WEIGHT_PENALTY,
        max_iter=MAX_ITERATIONS,
        # The first weights are always the same, so that the seed moves the runs but not the fit.
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit(inputs, outputs)

    def predict(lags: Floats, level: Floats, step_numbers: Integers) -> Floats:
        return np.asarray(unit * network.predict(lags / unit))

    return predict, next_values - predict(lags, level, step_numbers)
