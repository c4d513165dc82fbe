"""Profile likelihoods (Raue et al. 2009): hold one parameter at each value in turn, and refit the others.

A parameter's 95% interval holds the values at which the loss, twice the negative log likelihood, is within
3.84 of its least. The *height* of a point is the root of that rise: where the model is linear, it is the
distance from the best fit in standard deviations.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from app.domain.laboratory.identifiability import THRESHOLD
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.identifiability.linear import Z_95, covariance, hull
from worker.numerics.inference.identifiability.study import Study
from worker.numerics.inference.levenberg_marquardt import SearchSettings, minimise
from worker.numerics.inference.problem import Box

# These are this project's own choices. They set how finely a profile is traced, and the tests hold the
# interval that follows to SciPy's.
# A walk aims to climb this much a step, and ends at this height, well beyond the interval's 1.96.
TARGET_CLIMB = 0.4
MAX_HEIGHT = 2.7
# A step that climbs more has run into a wall. It is taken again, shorter, to find where the wall begins.
MAX_CLIMB = 1.5
# Lengths of steps in the cube, and the factors by which one step may differ from the last.
MIN_STEP = 1e-4
MAX_STEP = 0.1
MAX_FIRST_STEP = MAX_STEP / 4
STEP_FACTOR_RANGE = (0.3, 2)
MAX_STEPS = 50
REFIT_SEARCH = SearchSettings(max_iterations=60, relative_tolerance=1e-4)


@dataclass(frozen=True)
class ProfileWalks:
    """Every point that the profiles visited, in the unit cube."""

    held: Integers  # by point: the coordinate that was held there
    points: Floats  # point x coordinate
    losses: Floats

    @property
    def not_rejected(self) -> Floats:
        """The points that the data do not reject."""
        return np.asarray(self.points[self.losses <= self.losses.min() + THRESHOLD])

    def profile(self, index: int) -> tuple[Floats, Floats]:
        """Positions along one coordinate in rising order, and how far the loss there is above its least."""
        own = np.flatnonzero(self.held == index)
        own = own[np.argsort(self.points[own, index])]
        return self.points[own, index], self.losses[own] - self.losses.min()

    def intervals(self) -> Floats:
        """95%, as (low, high) x coordinate. A walk that stayed below the threshold counts to the bound."""
        ends = np.empty((2, self.points.shape[1]))
        for index in range(self.points.shape[1]):
            positions, rises = self.profile(index)
            # The lower end is the upper end of the mirror image.
            ends[0, index] = 1 - _upper_end(1 - positions[::-1], rises[::-1])
            ends[1, index] = _upper_end(positions, rises)
        # One parameter's walk can find a valley that another's missed.
        return hull(np.vstack([ends, self.not_rejected]))


def walk_profiles(study: Study, progress: Callable[[float], None]) -> ProfileWalks:
    """Walk from the best fit towards both bounds of every parameter, all walks in one batch."""
    size = len(study.best)
    walks = np.arange(2 * size)
    held = np.tile(np.arange(size), 2)
    direction = np.repeat([-1, 1], size)
    here = np.tile(study.best, (len(walks), 1))
    height = np.zeros(len(walks))

    linear_covariance = covariance(study.slopes, prior_half_width=1)
    variance = np.diag(linear_covariance)
    step = np.minimum(TARGET_CLIMB * np.sqrt(variance), MAX_FIRST_STEP)[held]
    # How the others move per unit of the held one: at first by the slopes, then as in the last step.
    heading = (linear_covariance / variance[:, None])[held]

    visited = [ProfileWalks(held[:size], here[:size].copy(), np.full(size, study.loss))]
    for done in range(MAX_STEPS):
        progress(done / MAX_STEPS)
        position = here[walks, held]
        short_of_bound = np.where(direction > 0, position < 1, position > 0)
        active = np.flatnonzero((height < MAX_HEIGHT) & short_of_bound)
        if not len(active):
            break
        goal = (position + direction * step)[active].clip(0, 1)
        move = goal - position[active]

        # A profile that is too high claims too much, so each point keeps the best of three starts.
        extrapolated = here[active] + move[:, None] * heading[active]
        starts = np.array([extrapolated, here[active], np.tile(study.best, (len(active), 1))])
        points, losses = _refit_others(study, starts, held[active], goal)
        new_height = np.sqrt((losses - study.loss).clip(min=0))
        climb = new_height - height[active]
        accepted = (climb < MAX_CLIMB) | (step[active] < MIN_STEP)

        step_factor = TARGET_CLIMB / np.abs(climb).clip(min=np.finfo(float).eps)
        step[active] = np.minimum(np.abs(move) * step_factor.clip(*STEP_FACTOR_RANGE), MAX_STEP)
        moved = active[accepted]
        heading[moved] = (points[accepted] - here[moved]) / move[accepted, None]
        here[moved] = points[accepted]
        height[moved] = new_height[accepted]
        visited.append(ProfileWalks(held[moved], points[accepted], losses[accepted]))
    return ProfileWalks(
        held=np.concatenate([part.held for part in visited]),
        points=np.vstack([part.points for part in visited]),
        losses=np.concatenate([part.losses for part in visited]),
    )


def _refit_others(study: Study, starts: Floats, held: Integers, positions: Floats) -> tuple[Floats, Floats]:
    """Each walk's best point and its loss, with its `held` coordinate at its position.

    `starts` are attempt x walk x coordinate.
    """
    attempts, walks, size = starts.shape
    is_held = np.eye(size, dtype=bool)[held]
    low = np.where(is_held, positions[:, None], 0)
    high = np.where(is_held, positions[:, None], 1)
    bounds = Box(np.tile(low, (attempts, 1)), np.tile(high, (attempts, 1)))
    minima = minimise(replace(study.problem, bounds=bounds), starts.reshape(-1, size), REFIT_SEARCH)
    best_attempt = minima.loss.reshape(attempts, walks).argmin(axis=0)
    rows = best_attempt * walks + np.arange(walks)
    return minima.points[rows], minima.loss[rows]


def _upper_end(positions: Floats, rises: Floats) -> float:
    """Where the rise last passes the threshold upwards. The height is about linear in the position."""
    last_inside = np.flatnonzero(rises <= max(THRESHOLD, rises.min()))[-1]
    if last_inside == len(positions) - 1:
        return 1.0
    either_side = slice(last_inside, last_inside + 2)
    return float(np.interp(Z_95, np.sqrt(rises[either_side]), positions[either_side]))
