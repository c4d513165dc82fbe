"""What every optimiser is handed."""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from worker.numerics.arrays import Floats, Integers


class SpentError(Exception):
    """Ends a search from inside, since no two libraries count evaluations alike."""


class Objective:
    """Residuals (trial x term) for a batch of points (trial x coordinate), with a budget and a record."""

    def __init__(
        self, residuals: Callable[[Floats], Floats], size: int, watch: Callable[[int], None] = lambda _n: None
    ) -> None:
        self.size, self.best, self.loss = size, np.full(size, 0.5), np.inf
        self.evaluations, self.limit = 0, 0
        self.trace: list[tuple[int, float, float]] = []  # evaluations, seconds and loss at each new best
        self._seen: list[tuple[Floats, Floats]] = []
        self._residuals, self._watch, self._start = residuals, watch, time.thread_time()

    @property
    def seconds(self) -> float:
        """Of processor time, so that other jobs on the machine do not decide a race."""
        return time.thread_time() - self._start

    def residuals(self, points: Floats) -> Floats:
        if self.evaluations >= self.limit:
            raise SpentError
        self._watch(self.evaluations)
        points = points.clip(0, 1)
        found = self._residuals(points)
        losses = (found**2).sum(axis=1)
        self.evaluations += len(points)
        self._seen.append((points, losses))
        if losses.min() < self.loss:
            self.best, self.loss = points[losses.argmin()], float(losses.min())
            self.trace.append((self.evaluations, self.seconds, self.loss))
        return found

    def losses(self, points: Floats) -> Floats:
        return np.asarray((self.residuals(points) ** 2).sum(axis=1))

    def loss_at(self, point: Floats) -> float:
        return float(self.losses(point[None])[0])

    def by_start(self, _which: Integers, points: Floats) -> Floats:
        """In the form that `descend` takes."""
        return self.residuals(points.reshape(-1, self.size)).reshape(*points.shape[:-1], -1)

    def leaders(self, most: int, apart: float) -> Floats:
        """The best points so far that differ by `apart` in some coordinate; then nearer ones, to fill up."""
        points, losses = map(np.concatenate, zip(*self._seen, strict=True))
        points, found = points[losses.argsort()], list[Floats]()
        nearest = np.full(len(points), np.inf)
        for distance in (apart, apart / 2, apart / 4):
            while len(found) < most and (far := nearest >= distance).any():
                found.append(points[far.argmax()])
                nearest = np.minimum(nearest, np.abs(points - found[-1]).max(axis=1))
        return np.array(found)

    def spend(self, evaluations: int, work: Callable[[], object]) -> None:
        """Run `work` until it ends or has used this many more evaluations; its last batch is finished."""
        self.limit = self.evaluations + evaluations
        with suppress(SpentError):
            work()
        self.trace.append((self.evaluations, self.seconds, self.loss))
