"""What every optimiser is handed: a fit problem with a budget of evaluations and a record of them."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from worker.numerics.arrays import Floats
from worker.numerics.inference.problem import FIRST_ROW, Box, FitProblem, same_for_all_rows


class BudgetSpentError(Exception):
    """Ends a search from inside, since no two libraries count evaluations alike."""


class TracePoint(NamedTuple):
    """The best loss so far, and what it took."""

    evaluations: int
    seconds: float  # of processor time, so that other jobs on the machine do not decide a race
    loss: float


class Objective:
    """A problem within a unit cube of `size` coordinates. It remembers every point tried, and the best.

    `watch` is called with the number of evaluations so far before each batch, and may raise to cancel.
    """

    def __init__(
        self, problem: FitProblem, size: int, watch: Callable[[int], None] = lambda _evaluations: None
    ) -> None:
        self.size = size
        self.bounds = problem.bounds or Box.unit_cube(size)
        # The same problem for a local method to work on, with its evaluations counted here.
        self.problem = replace(problem, predict=same_for_all_rows(self._predict), bounds=self.bounds)
        self.best = np.full(size, 0.5)
        self.loss = np.inf
        self.evaluations = 0
        self.limit = 0
        self.trace: list[TracePoint] = []  # at each new best, and at the end of each search
        self._uncounted = problem
        self._watch = watch
        self._started = time.thread_time()
        self._seen_points: list[Floats] = []
        self._seen_losses: list[Floats] = []

    def losses(self, points: Floats) -> Floats:
        """The loss of each trial (trial x coordinate). Raises `BudgetSpentError` at the limit."""
        _predicted, losses = self._evaluate(points)
        return losses

    def loss_at(self, point: Floats) -> float:
        """The loss at a single point."""
        return float(self.losses(point[None])[0])

    def best_distinct_points(self, count: int, apart: float) -> Floats:
        """Up to `count` of the best points so far that differ from each other by `apart` in some coordinate.

        If there are too few, points that are a half and then a quarter as far apart fill up.
        """
        best_first = np.concatenate(self._seen_losses).argsort()
        points = np.concatenate(self._seen_points)[best_first]
        chosen: list[Floats] = []
        distance_to_chosen = np.full(len(points), np.inf)
        for distance in (apart, apart / 2, apart / 4):
            while len(chosen) < count and (far_enough := distance_to_chosen >= distance).any():
                point = points[far_enough.argmax()]
                chosen.append(point)
                distance_to_chosen = np.minimum(distance_to_chosen, np.abs(points - point).max(axis=1))
        return np.array(chosen)

    def spend(self, evaluations: int, work: Callable[[], object]) -> None:
        """Run `work` until it ends or has used this many more evaluations; its last batch is finished."""
        self.limit = self.evaluations + evaluations
        with suppress(BudgetSpentError):
            work()
        self._extend_trace()

    def _predict(self, points: Floats) -> Floats:
        predicted, _losses = self._evaluate(points)
        return predicted

    def _evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """Predictions (trial x observation) and losses (by trial), which go on the record."""
        if self.evaluations >= self.limit:
            raise BudgetSpentError
        self._watch(self.evaluations)
        points = points.clip(self.bounds.low, self.bounds.high)
        predicted = self._uncounted.predict(FIRST_ROW, points[None])
        losses = self._uncounted.loss_given(FIRST_ROW, points[None], predicted)[0]
        self.evaluations += len(points)
        self._seen_points.append(points)
        self._seen_losses.append(losses)
        if losses.min() < self.loss:
            self.best = points[losses.argmin()]
            self.loss = float(losses.min())
            self._extend_trace()
        return predicted[0], losses

    def _extend_trace(self) -> None:
        self.trace.append(TracePoint(self.evaluations, time.thread_time() - self._started, self.loss))
