"""What the slopes at the best fit say: covariance, correlations and each parameter's standing.

Points, covariances and intervals are in the unit cube. Intervals are (low, high) x coordinate.
"""

from typing import NamedTuple

import numpy as np

from app.domain.laboratory.identifiability import THRESHOLD, WIDEST_RATIO, Determinacy
from worker.numerics.arrays import Flags, Floats
from worker.numerics.inference.unknowns import UnitCube

# Half the width of a 95% interval, in standard deviations.
Z_95 = float(np.sqrt(THRESHOLD))
# Our definition: a parameter is at a bound if its interval reaches one and is at most this wide.
MAX_WIDTH_AT_BOUND = 0.25
# An end of an interval that is this near to a bound is on it, but for rounding.
ON_BOUND = 1e-9


class ParameterVerdict(NamedTuple):
    """A parameter's standing, and the coordinates of those that make up for it, the most telling first."""

    standing: Determinacy
    partners: list[int]


def linear_ranges(cube: UnitCube, best: Floats) -> Floats:
    """How far each coordinate would have to go, at its present pace, to take its parameter across its range.

    Near 0 the cube's steps are tiny, so one length of it would understate what such a parameter can do.
    """
    return np.asarray(np.maximum(cube.width / cube.pace_at(best), 1))


def covariance(slopes: Floats, prior_half_width: float | Floats) -> Floats:
    """(X'X + P)^-1, where X' is `slopes`, the derivatives of the scaled residuals (coordinate x report).

    X'X alone has no inverse where parameters trade off exactly. The bounds supply the diagonal P, as a weak
    prior: without any data, each 95% interval would reach `prior_half_width` to either side.
    """
    prior_precision = THRESHOLD / prior_half_width**2 * np.eye(len(slopes))
    return np.asarray(np.linalg.inv(slopes @ slopes.T + prior_precision))


def correlations(covariance: Floats) -> Floats:
    """The correlation matrix that belongs to a covariance matrix."""
    deviation = np.sqrt(np.diag(covariance))
    return np.asarray((covariance / np.outer(deviation, deviation)).clip(-1, 1))


def intervals(cube: UnitCube, best: Floats, covariance: Floats) -> Floats:
    """The 95% Wald intervals, best +- 1.96 standard deviations, within the bounds.

    The slopes cannot tell whether a parameter acts by its size or by its logarithm, so both are covered.
    """
    half_width = Z_95 * np.sqrt(np.diag(covariance).clip(min=0))
    offsets = np.array([-half_width, half_width])
    linear_in_cube = best + offsets
    linear_in_own_units = cube.points_of(cube.values_at(best) + offsets * cube.pace_at(best))
    return hull(np.vstack([linear_in_cube, linear_in_own_units]).clip(0, 1))


def hull(points: Floats) -> Floats:
    """The narrowest intervals that hold all `points` (point x coordinate)."""
    return np.array([points.min(axis=0), points.max(axis=0)])


def determined(cube: UnitCube, ends: Floats) -> Flags:
    """Whether each interval lies inside its bounds, with ends at most `WIDEST_RATIO` times apart."""
    low, high = cube.values_at(ends)
    return np.asarray(~_reaches_bound(ends) & (high <= WIDEST_RATIO * low))


def verdicts(cube: UnitCube, best: Floats, covariance: Floats, ends: Floats) -> list[ParameterVerdict]:
    """Each parameter's verdict, by its interval in `ends`."""
    is_determined = determined(cube, ends)
    is_at_bound = _at_bound(ends)
    found = []
    for index in range(len(best)):
        if is_determined[index]:
            found.append(ParameterVerdict(Determinacy.DETERMINED, []))
        elif is_at_bound[index]:
            found.append(ParameterVerdict(Determinacy.AT_BOUND, []))
        elif partners := _partners(cube, best, covariance, index):
            found.append(ParameterVerdict(Determinacy.IN_COMBINATION, partners))
        else:
            found.append(ParameterVerdict(Determinacy.UNDETERMINED, []))
    return found


def _reaches_bound(ends: Floats) -> Flags:
    low, high = ends
    return np.asarray((low < ON_BOUND) | (high > 1 - ON_BOUND))


def _at_bound(ends: Floats) -> Flags:
    low, high = ends
    return np.asarray(_reaches_bound(ends) & (high - low <= MAX_WIDTH_AT_BOUND))


def _partners(cube: UnitCube, best: Floats, covariance: Floats, index: int) -> list[int]:
    """Take the others as known, the most telling first, until this one is pinned down, if it ever is."""
    others = [other for other in range(len(best)) if other != index]
    known = []
    while others:
        variance_explained = covariance[index, others] ** 2 / covariance[others, others]
        partner = others.pop(int(variance_explained.argmax()))
        known.append(partner)
        # The covariance of a normal distribution, given one of its coordinates.
        shared = covariance[partner]
        covariance = covariance - np.outer(shared, shared) / shared[partner]
        ends = intervals(cube, best, covariance)
        if determined(cube, ends)[index] or _at_bound(ends)[index]:
            return known
    return []
