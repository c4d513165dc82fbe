"""Profile likelihoods: hold one parameter at each value in turn, and refit the others."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.domain.laboratory.identifiability import THRESHOLD
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.identifiability.linear import REACH, covariance, hull
from worker.numerics.inference.identifiability.study import Study
from worker.numerics.inference.optimisers.descent import descend

# A walk aims to raise the root of the loss's rise by this much a step, and ends at this root.
STRIDE, HIGHEST = 0.4, 2.7
STEEPEST, SHORTEST_STEP, LONGEST_STEP, MAX_STEPS = 1.5, 1e-4, 0.1, 50
ITERATIONS, TOLERANCE = 60, 1e-4


@dataclass(frozen=True)
class Walks:
    """Every point that was visited, in the unit cube."""

    walked: Integers  # the coordinate that was held there
    points: Floats
    losses: Floats

    @property
    def inside(self) -> Floats:
        """The points that the data do not reject."""
        return np.asarray(self.points[self.losses <= self.losses.min() + THRESHOLD])

    def profile(self, index: int) -> tuple[Floats, Floats]:
        """Places along one coordinate, in order, and how far the loss is above its least."""
        own = np.flatnonzero(self.walked == index)
        own = own[np.argsort(self.points[own, index])]
        return self.points[own, index], self.losses[own] - self.losses.min()

    def intervals(self) -> Floats:
        """95%, as (low, high) x coordinate. A walk that stayed below the threshold counts to the bound."""
        ends = []
        for index in range(self.points.shape[1]):
            places, rises = self.profile(index)
            ends.append((1 - _crossing(1 - places[::-1], rises[::-1]), _crossing(places, rises)))
        # One parameter's walk can find a valley that another's missed.
        return hull(np.vstack([np.array(ends).T, self.inside]))


def walk(study: Study, progress: Callable[[float], None]) -> Walks:
    """From the best fit towards both bounds of every parameter, all in one batch."""
    size = len(study.best)
    held, sign = np.tile(np.arange(size), 2), np.repeat([-1, 1], size)
    here, heights = np.tile(study.best, (2 * size, 1)), np.zeros(2 * size)
    spread = covariance(study.slopes, 1)
    # How the others move per unit of the held one: at first by the slopes, then as in the last step.
    heading = (spread / np.diag(spread)[:, None])[held]
    steps = np.minimum(STRIDE * np.sqrt(np.diag(spread)), LONGEST_STEP / 4)[held]
    visited = [(held[:size], here[:size].copy(), np.full(size, study.loss))]
    for done in range(MAX_STEPS):
        progress(done / MAX_STEPS)
        place = here[np.arange(2 * size), held]
        active = np.flatnonzero((heights < HIGHEST) & np.where(sign > 0, place < 1, place > 0))
        if not len(active):
            break
        goal = (place + sign * steps)[active].clip(0, 1)
        moved = (goal - place[active])[:, None]
        # A profile that is too high claims too much, so each point keeps the best of three starts.
        starts = (here[active] + moved * heading[active], here[active], np.tile(study.best, (len(active), 1)))
        points, losses = _held_at(study, np.array(starts), held[active], goal)
        reached = np.sqrt((losses - study.loss).clip(min=0))
        climb = reached - heights[active]
        # A step that runs into a wall is taken again, shorter, to find where the wall begins.
        kept = (climb < STEEPEST) | (steps[active] < SHORTEST_STEP)
        growth = (STRIDE / np.abs(climb).clip(min=1e-9)).clip(0.3, 2)
        steps[active] = np.minimum(np.abs(moved[:, 0]) * growth, LONGEST_STEP)
        active, points = active[kept], points[kept]
        heading[active] = (points - here[active]) / moved[kept]
        here[active], heights[active] = points, reached[kept]
        visited.append((held[active], points, losses[kept]))
    walked, points, losses = zip(*visited, strict=True)
    return Walks(np.concatenate(walked), np.vstack(points), np.concatenate(losses))


def _held_at(study: Study, starts: Floats, held: Integers, places: Floats) -> tuple[Floats, Floats]:
    """`starts` are attempt x walk x coordinate."""
    attempts, walks, size = starts.shape
    fixed = np.eye(size, dtype=bool)[held]
    low, high = (np.tile(np.where(fixed, places[:, None], edge), (attempts, 1)) for edge in (0, 1))
    ends, losses = descend(study.residuals(), starts.reshape(-1, size), low, high, ITERATIONS, TOLERANCE)
    chosen = losses.reshape(attempts, walks).argmin(axis=0) * walks + np.arange(walks)
    return ends[chosen], losses[chosen]


def _crossing(places: Floats, rises: Floats) -> float:
    """Where the rise last passes the threshold upwards. Its root is about linear in the place."""
    last = np.flatnonzero(rises <= max(THRESHOLD, rises.min()))[-1]
    if last == len(places) - 1:
        return 1.0
    return float(np.interp(REACH, np.sqrt(rises[last : last + 2]), places[last : last + 2]))
