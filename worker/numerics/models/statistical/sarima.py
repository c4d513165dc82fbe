"""Seasonal ARIMA (Box and Jenkins 1970) on a Box-Cox scale, as in Krivorotko and Kabanikhin (2021).

phi(B) Phi(B^7) (1 - B)^d (1 - B^7) y = theta(B) Theta(B^7) e, where B steps back a day. Weekly series
have no seasonal part.
"""

import warnings
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import leastsq, minimize_scalar
from scipy.signal import lfilter, lfiltic
from scipy.stats import boxcox_llf
from statsmodels.tsa.stattools import adfuller

from worker.numerics.arrays import Floats
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.statistical.timeseries import fit_each
from worker.numerics.models.statistical.timeseries.grid import Regular
from worker.numerics.models.statistical.timeseries.scale import Scale

FITTED_STEPS = 365
HIGHEST_ORDER = 2
UNIT_ROOT_LEVEL = 0.01


class Arma(NamedTuple):
    criterion: float
    autoregressive: Floats  # polynomials in B, lowest power first
    moving_average: Floats
    errors: Floats


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Continue each series on its own with SARIMA."""
    return fit_each(data, extend)


def extend(series: Regular, steps: int, runs: int, generator: np.random.Generator) -> Floats:
    recent, season = series.values[-FITTED_STEPS:], series.season
    power = minimize_scalar(lambda power: -float(boxcox_llf(power, recent + 1)), bounds=(0, 1)).x
    scale = Scale(series, float(power))
    values = scale.of(recent)
    mean = values.mean()
    difference = _spaced(np.array([1.0, -1.0]), season) if season > 1 else np.ones(1)
    if _has_unit_root(values, season):
        difference = np.convolve(difference, [1, -1])
    changes = np.convolve(values - mean, difference, mode="valid")
    plain, seasonal = range(HIGHEST_ORDER + 1), ([(0, 1), (1, 1)] if season > 1 else [(0, 0)])
    orders = [(*one, *other) for one, other in product(product(plain, plain), seasonal)]
    # Four values to a coefficient at least.
    fits = [_fit(changes, order, season) for order in orders if 4 * sum(order) <= len(changes)]
    best = min(fits, key=lambda fit: fit.criterion)
    whole = np.convolve(best.autoregressive, difference)
    state = lfiltic(best.moving_average, whole, values[::-1] - mean, best.errors[::-1])
    shocks = scale.shocks(best.errors, steps, runs, generator)
    paths = lfilter(best.moving_average, whole, shocks, axis=0, zi=np.tile(state[:, None], runs))[0]
    return scale.back(mean + paths)


def _has_unit_root(values: Floats, season: int) -> bool:
    """True unless the augmented test of Dickey and Fuller (1979) rejects one."""
    with warnings.catch_warnings(action="ignore"):
        chance = adfuller(values, maxlag=2 * season if len(values) > 8 * season else 1, autolag=None)[1]
    return not chance < UNIT_ROOT_LEVEL


def _fit(changes: Floats, order: tuple[int, ...], season: int) -> Arma:
    """Conditional least squares for (p, q, P, Q): many times faster than the state-space likelihood."""
    stops = np.cumsum(order).tolist()

    def polynomials(free: Floats) -> tuple[Floats, Floats]:
        phi, theta, seasonal_phi, seasonal_theta = (
            _stable(free[stop - count : stop]) for count, stop in zip(order, stops, strict=True)
        )
        return (
            np.convolve(phi, _spaced(seasonal_phi, season)),
            np.convolve(theta, _spaced(seasonal_theta, season)),
        )

    def errors(free: Floats) -> Floats:
        return np.asarray(lfilter(*polynomials(free), changes))

    free = np.zeros(sum(order))
    if len(free):
        free = leastsq(errors, free, full_output=True, ftol=1e-4, maxfev=200)[0]
    left = errors(free)
    # AIC, with the correction of Hurvich and Tsai (1989) for short series.
    penalty = 2 * (len(free) + 1) * len(left) / (len(left) - len(free) - 2)
    return Arma(len(left) * np.log(np.mean(left**2) + 1e-12) + penalty, *polynomials(free), left)


def _stable(free: Floats) -> Floats:
    """A polynomial with no root inside the unit circle, from any numbers (Jones 1980)."""
    polynomial = [1.0]
    for partial in np.tanh(free).tolist():
        padded = [*polynomial, 0.0]
        polynomial = [one - 0.99 * partial * other for one, other in zip(padded, padded[::-1], strict=True)]
    return np.array(polynomial)


def _spaced(polynomial: Floats, season: int) -> Floats:
    """The same polynomial in B^season."""
    result = np.zeros((len(polynomial) - 1) * season + 1)
    result[::season] = polynomial
    return result
