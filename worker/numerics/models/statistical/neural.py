"""A multilayer perceptron with one small hidden layer, from lags of log(1 + value) to the next value."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from worker.numerics.arrays import Floats, Integers
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.timeseries import fit_each
from worker.numerics.models.statistical.timeseries.grid import Regular
from worker.numerics.models.statistical.timeseries.lags import Predict, recurse
from worker.numerics.models.statistical.timeseries.scale import Scale

HIDDEN_UNITS = 6
# Strong, since the bands come from the errors in training and a network that learns noise has too few.
WEIGHT_PENALTY = 10
ITERATIONS = 100


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Continue each series on its own with the network."""
    return fit_each(data, extend)


def extend(series: Regular, steps: int, runs: int, generator: np.random.Generator) -> Floats:
    return recurse(Scale(series), _learn, steps, runs, generator)


def _learn(lags: Floats, _level: Floats, _times: Integers, following: Floats) -> tuple[Predict, Floats]:
    size = np.sqrt(np.mean(following**2)) + 1e-9
    # The first weights are always the same, so that the seed moves the runs but not the fit.
    network = MLPRegressor(
        hidden_layer_sizes=(HIDDEN_UNITS,),
        activation="tanh",
        solver="lbfgs",
        alpha=WEIGHT_PENALTY,
        max_iter=ITERATIONS,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        # Each course also upside down, or the mean growth of the past would go on for ever.
        network.fit(np.vstack([lags, -lags]) / size, np.r_[following, -following] / size)
    errors = following - size * network.predict(lags / size)
    return lambda lags, _level, _times: size * network.predict(lags / size), errors
