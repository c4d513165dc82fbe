"""Seasonal ARIMA (Box and Jenkins 1970) on a Box-Cox scale, as in Krivorotko and Kabanikhin (2021).

    phi(B) Phi(B^7) (1 - B)^d (1 - B^7) y = theta(B) Theta(B^7) e

B steps back a day, and e is white noise. Weekly series step back a week and have no seasonal part.
A polynomial in B is an array of its coefficients, lowest power first, so `np.convolve` multiplies two.
The constants are our own choices.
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
from worker.numerics.models.statistical.timeseries.grid import RegularSeries
from worker.numerics.models.statistical.timeseries.scale import BoxCoxScale

FITTED_STEPS = 365
# The highest degree of phi and of theta that is tried, and the fewest values for each coefficient.
MAX_ORDER = 2
MIN_VALUES_PER_COEFFICIENT = 4
# The unit root test: its significance level, and its weeks of lags in a series of more than so many weeks.
UNIT_ROOT_SIGNIFICANCE = 0.01
UNIT_ROOT_LAG_WEEKS = 2
UNIT_ROOT_SHORT_WEEKS = 8
# The least-squares fit stops at this relative gain, or after so many evaluations.
FIT_TOLERANCE = 1e-4
MAX_EVALUATIONS = 200
# Keeps the polynomials' roots off the unit circle.
MAX_PARTIAL_AUTOCORRELATION = 0.99
# Keeps the logarithm of a perfect fit's variance finite.
MIN_VARIANCE = 1e-12


class ArmaOrder(NamedTuple):
    """The degrees of phi, theta, Phi and Theta, known as (p, q, P, Q)."""

    autoregressive: int
    moving_average: int
    seasonal_autoregressive: int
    seasonal_moving_average: int


class Arma(NamedTuple):
    """A model of one order, fitted to the differenced series."""

    aicc: float  # lower is better
    autoregressive: Floats  # phi(B) Phi(B^7)
    moving_average: Floats  # theta(B) Theta(B^7)
    errors: Floats  # the past one-step errors e


def fit(data: ModelInput, progress: Progress) -> Fit:
    """Continue each series on its own with SARIMA."""
    return fit_each(data, extend)


def extend(series: RegularSeries, steps: int, runs: int, generator: np.random.Generator) -> Floats:
    """Fit the best order to `series` and continue it with random errors: step x run, in its own units."""
    recent = series.values[-FITTED_STEPS:]
    scale = BoxCoxScale(series, _likeliest_power(recent))
    values = scale.transform(recent)
    mean = values.mean()
    differencing = _differencing(values, series.season)
    differenced = np.convolve(values - mean, differencing, mode="valid")

    candidates = [
        _fit_arma(differenced, order, series.season) for order in _orders(series.season, len(differenced))
    ]
    best = min(candidates, key=lambda candidate: candidate.aicc)

    # The model is a linear filter from errors to values, started from the past of both, newest first.
    integrated = np.convolve(best.autoregressive, differencing)
    state = lfiltic(best.moving_average, integrated, values[::-1] - mean, best.errors[::-1])
    state_by_run = np.tile(state[:, None], runs)
    shocks = scale.shocks(best.errors, steps, runs, generator)
    paths, _final_state = lfilter(best.moving_average, integrated, shocks, axis=0, zi=state_by_run)
    return scale.inverse(mean + paths)


def _likeliest_power(values: Floats) -> float:
    """The Box-Cox power, from the logarithm at 0 to no transformation at 1, by maximum likelihood."""
    best = minimize_scalar(lambda power: -float(boxcox_llf(power, values + 1)), bounds=(0, 1))
    return float(best.x)


def _differencing(values: Floats, season: int) -> Floats:
    """The polynomial (1 - B)^d (1 - B^7), with d = 1 if the values have a unit root and otherwise 0."""
    one_step = np.array([1.0, -1.0])
    seasonal = _in_seasonal_steps(one_step, season) if season > 1 else np.ones(1)
    return np.convolve(seasonal, one_step) if _has_unit_root(values, season) else seasonal


def _has_unit_root(values: Floats, season: int) -> bool:
    """True unless the augmented test of Dickey and Fuller (1979) rejects one."""
    lags = UNIT_ROOT_LAG_WEEKS * season if len(values) > UNIT_ROOT_SHORT_WEEKS * season else 1
    with warnings.catch_warnings(action="ignore"):
        p_value = adfuller(values, maxlag=lags, autolag=None)[1]
    # A p-value of NaN rejects nothing.
    rejected = p_value < UNIT_ROOT_SIGNIFICANCE
    return not rejected


def _orders(season: int, length: int) -> list[ArmaOrder]:
    """The orders that are tried on `length` values. A seasonal difference always gets its Theta."""
    degrees = range(MAX_ORDER + 1)
    if season > 1:
        combinations = product(degrees, degrees, [0, 1], [1])
    else:
        combinations = product(degrees, degrees, [0], [0])
    return [ArmaOrder(*order) for order in combinations if MIN_VALUES_PER_COEFFICIENT * sum(order) <= length]


def _fit_arma(differenced: Floats, order: ArmaOrder, season: int) -> Arma:
    """Conditional least squares, which is many times faster than the state-space likelihood."""

    def errors_of(parameters: Floats) -> Floats:
        autoregressive, moving_average = _polynomials(parameters, order, season)
        return np.asarray(lfilter(autoregressive, moving_average, differenced))

    parameters = np.zeros(sum(order))
    if len(parameters):
        # With `full_output`, running out of evaluations is no warning.
        solution = leastsq(
            errors_of, parameters, full_output=True, ftol=FIT_TOLERANCE, maxfev=MAX_EVALUATIONS
        )
        parameters = solution[0]
    errors = errors_of(parameters)

    # AIC, with the correction of Hurvich and Tsai (1989) for short series. The variance is a parameter too.
    length = len(errors)
    parameter_count = len(parameters) + 1
    penalty = 2 * parameter_count * length / (length - parameter_count - 1)
    aicc = length * np.log(np.mean(errors**2) + MIN_VARIANCE) + penalty
    return Arma(aicc, *_polynomials(parameters, order, season), errors)


def _polynomials(parameters: Floats, order: ArmaOrder, season: int) -> tuple[Floats, Floats]:
    """phi(B) Phi(B^7) and theta(B) Theta(B^7), from unconstrained parameters in the sequence of `order`."""
    polynomials = []
    first = 0
    for degree in order:
        polynomials.append(_stable_polynomial(parameters[first : first + degree]))
        first += degree
    phi, theta, seasonal_phi, seasonal_theta = polynomials
    autoregressive = np.convolve(phi, _in_seasonal_steps(seasonal_phi, season))
    moving_average = np.convolve(theta, _in_seasonal_steps(seasonal_theta, season))
    return autoregressive, moving_average


def _stable_polynomial(parameters: Floats) -> Floats:
    """A polynomial with no root inside the unit circle, from any numbers (Jones 1980).

    Each number becomes a partial autocorrelation, and the Durbin-Levinson recursion adds it as a degree.
    """
    polynomial = [1.0]
    for bounded in np.tanh(parameters).tolist():
        partial_autocorrelation = MAX_PARTIAL_AUTOCORRELATION * bounded
        padded = [*polynomial, 0.0]
        polynomial = [
            coefficient - partial_autocorrelation * mirrored
            for coefficient, mirrored in zip(padded, reversed(padded), strict=True)
        ]
    return np.array(polynomial)


def _in_seasonal_steps(polynomial: Floats, season: int) -> Floats:
    """The same polynomial in B^season."""
    result = np.zeros((len(polynomial) - 1) * season + 1)
    result[::season] = polynomial
    return result
