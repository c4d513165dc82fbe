"""The removed, who have recovered or died: as lagged cases, and by the early growth of SIR."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exprel, ndtri

from worker.numerics.arrays import Floats

MIN_SIR_DAYS = 3
# Assumed: the standard deviation of the logarithm of how many days' cases are removed in a day.
PACE_SPREAD = 0.4


def matching_lag(totals: Floats, removed: float) -> float:
    """How many days before their last one the total cases stood at `removed`, which is at most that one.

    The thesis writes this lag as theta + 1 - lambda, in R(t) = (1 - lambda) C(t - theta - 1) + lambda C(t -
    theta).
    """
    totals = np.r_[0, totals]
    before = np.flatnonzero(totals < removed)[-1]
    return float(len(totals) - 1 - before - (removed - totals[before]) / np.diff(totals)[before])


def lagged(totals: Floats, lag: float, days: int) -> Floats:
    """The removed on the last `days` days of the total cases (run x day).

    The middle run keeps `lag`. In the others it drifts, since removals are seldom reported at an even pace.
    """
    runs, length = totals.shape
    paces = np.exp(PACE_SPREAD * ndtri((np.arange(runs) + 0.5) / runs))
    position = (length - 1 - days - lag + np.outer(paces, np.arange(1, days + 1))).clip(0, length - 1)
    below, above = (np.take_along_axis(totals, edge(position).astype(int), 1) for edge in (np.floor, np.ceil))
    return np.asarray(below + position % 1 * (above - below))


def sir_curves(active: float, removed: float, beta: float, gamma: float, days: int) -> tuple[Floats, Floats]:
    """From day 0, while nearly all are susceptible: I = I0 exp((beta - gamma) t), and R' = gamma I."""
    elapsed = np.arange(days)
    # Far beyond any population, but short of an overflow.
    exponent = ((beta - gamma) * elapsed).clip(max=100)
    return active * np.exp(exponent), removed + gamma * active * elapsed * exprel(exponent)


def fit_sir(active: Floats, removed: Floats) -> tuple[float, float] | None:
    """Beta and gamma per day, by least squares on both curves; None where they cannot tell."""
    if len(active) < MIN_SIR_DAYS or min(active[0], active[-1]) <= 0:
        return None

    def residuals(rates: Floats) -> Floats:
        fitted = sir_curves(active[0], removed[0], rates[0], rates[1], len(active))
        return np.asarray(np.concatenate(fitted) - np.r_[active, removed])

    growth = np.log(active[-1] / active[0]) / (len(active) - 1)
    beta, gamma = least_squares(residuals, [growth, 0], method="lm", xtol=1e-12, ftol=1e-12).x
    # Without removals gamma is zero but for rounding, which must not show as a negative rate.
    return float(beta), round(float(gamma), 12) + 0.0
