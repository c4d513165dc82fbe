"""What the slopes at the best fit say: covariance, correlations and each parameter's standing."""

import numpy as np

from app.domain.laboratory.identifiability import THRESHOLD, WIDEST_RATIO, Standing
from worker.numerics.arrays import Flags, Floats
from worker.numerics.models.compartments.problem import FitProblem

REACH = float(np.sqrt(THRESHOLD))
# A parameter is at a bound if its interval reaches that bound and at most this share of its range.
NEAR_BOUND = 0.25


def ranges(problem: FitProblem, best: Floats) -> Floats:
    """How far each coordinate would have to go, at its present pace, to take a parameter across its range.

    Near 0 the cube's steps are tiny, so one length of it would understate what such a parameter can do.
    """
    widths = np.array([one.high - one.low for one in problem.unknowns])
    return np.asarray(np.maximum(widths / _pace(problem, best), 1))


def covariance(slopes: Floats, reach: float | Floats) -> Floats:
    """In the unit cube, from the residuals' slopes (coordinate x report).

    X'X has no inverse where parameters trade off exactly. The bounds supply one: without any data, each
    interval would have this `reach` to either side.
    """
    return np.asarray(np.linalg.inv(slopes @ slopes.T + THRESHOLD / reach**2 * np.eye(len(slopes))))


def correlations(spread: Floats) -> Floats:
    deviation = np.sqrt(np.diag(spread))
    return np.asarray((spread / np.outer(deviation, deviation)).clip(-1, 1))


def intervals(problem: FitProblem, best: Floats, spread: Floats) -> Floats:
    """95%, as (low, high) x coordinate.

    The slopes cannot tell whether a parameter acts by its size or by its logarithm, so both are covered.
    """
    reach = REACH * np.sqrt(np.diag(spread).clip(min=0)) * np.array([[-1], [1]])
    values = problem.from_unit(best)
    straight = problem.to_unit(values + reach * _pace(problem, best))
    return hull(np.vstack([best + reach, straight]).clip(0, 1))


def hull(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)])


def _pace(problem: FitProblem, point: Floats) -> Floats:
    """How fast each parameter changes along its coordinate."""
    return (problem.from_unit(point + 1e-6) - problem.from_unit(point)) / 1e-6


def determined(problem: FitProblem, ends: Floats) -> Flags:
    low, high = problem.from_unit(ends)
    return np.asarray(~_reaches_bound(ends) & (high <= WIDEST_RATIO * low))


def standings(
    problem: FitProblem, best: Floats, spread: Floats, ends: Floats
) -> list[tuple[Standing, list[int]]]:
    """Each parameter's standing by its interval in `ends`, and those that make up for it."""
    found: list[tuple[Standing, list[int]]] = []
    for index, (narrow, bound) in enumerate(zip(determined(problem, ends), _at_bound(ends), strict=True)):
        if narrow or bound:
            found.append((Standing.DETERMINED if narrow else Standing.AT_BOUND, []))
        else:
            others = _partners(problem, best, spread, index)
            found.append((Standing.IN_COMBINATION if others else Standing.UNDETERMINED, others))
    return found


def _reaches_bound(ends: Floats) -> Flags:
    return np.asarray((ends[0] < 1e-9) | (ends[1] > 1 - 1e-9))


def _at_bound(ends: Floats) -> Flags:
    return np.asarray(_reaches_bound(ends) & (ends[1] - ends[0] <= NEAR_BOUND))


def _partners(problem: FitProblem, best: Floats, spread: Floats, index: int) -> list[int]:
    """Hold the others, the most telling first, until this one is pinned down; none if it never is."""
    left, held = [one for one in range(len(best)) if one != index], []
    while left:
        other = max(left, key=lambda one: spread[index, one] ** 2 / spread[one, one])
        spread = spread - np.outer(spread[other], spread[other]) / spread[other, other]
        left.remove(other)
        held.append(other)
        ends = intervals(problem, best, spread)
        if (determined(problem, ends) | _at_bound(ends))[index]:
            return held
    return []
