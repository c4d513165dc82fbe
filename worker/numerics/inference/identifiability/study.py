"""A fit as a likelihood: its best parameters, and noise as large as its errors show.

Reports can be far smoother than any model with constant rates is right. Judged by their own noise, nearly
every parameter would seem determined.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from app.domain.laboratory.identifiability import THRESHOLD
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.identifiability import linear
from worker.numerics.inference.optimisers.descent import Residuals, descend, linearise
from worker.numerics.models.compartments.problem import FitProblem, best_fit

REWEIGHINGS = 2
OTHER_STARTS = 16
# Sixty reports with this much memory are worth three independent ones.
LONGEST_MEMORY = 0.9


@dataclass(frozen=True)
class Noise:
    """One series' errors as an autoregression of order 1, in units of its reports' own noise."""

    size: float
    memory: float

    @classmethod
    def of(cls, errors: Floats, freedom: float) -> Self:
        """`freedom` is the share of the errors that the fit has not used up."""
        squares = float(errors @ errors)
        # Errors below the reports' own noise are luck, and their pattern is no evidence.
        memory = errors[1:] @ errors[:-1] / max(squares, len(errors) * freedom)
        size = np.sqrt(squares / len(errors) / freedom)
        return cls(max(float(size), 1), float(np.clip(memory / freedom, 0, LONGEST_MEMORY)))

    @property
    def widening(self) -> float:
        """Independent errors this many times larger would blur a slow signal as much."""
        return self.size * float(np.sqrt((1 + self.memory) / (1 - self.memory)))


@dataclass(frozen=True)
class Study:
    """Points are in the problem's unit cube."""

    problem: FitProblem
    noises: tuple[Noise, ...]  # by term
    best: Floats
    rivals: Floats  # the ends of other searches that fit about as well

    @classmethod
    def of(cls, problem: FitProblem, generator: np.random.Generator) -> Self:
        """Weigh each series by how closely the model can follow it, and fit again."""
        best = problem.to_unit(best_fit(problem, int(generator.integers(2**32))))
        study = cls(problem, (), best, best[None])
        freedom = max(1 - len(best) / len(problem.observed), 0.1)
        for _round in range(REWEIGHINGS):
            errors = study.by_term(study.errors / problem.error)
            study = replace(study, noises=tuple(Noise.of(one, freedom) for one in errors))
            study = study.refitted(study.rivals)
        return study.refitted(np.vstack([study.best, generator.random((OTHER_STARTS, len(best)))]))

    def refitted(self, starts: Floats) -> Self:
        ends, losses = descend(self.residuals(), starts)
        return replace(self, best=ends[losses.argmin()], rivals=ends[losses <= losses.min() + THRESHOLD])

    @property
    def values(self) -> Floats:
        return self.problem.from_unit(self.best)

    @cached_property
    def errors(self) -> Floats:
        return np.asarray(self.problem.observed - self.problem.predict(self.values[None])[0])

    @cached_property
    def deviation(self) -> Floats:
        lengths = [len(term.days) for term in self.problem.terms]
        return np.asarray(self.problem.error * np.repeat([noise.widening for noise in self.noises], lengths))

    @property
    def loss(self) -> float:
        return float(((self.errors / self.deviation) ** 2).sum())

    @cached_property
    def slopes(self) -> Floats:
        """Of the residuals at the best point: coordinate x report."""
        return np.asarray(linearise(self.residuals(), np.arange(1), self.best[None])[1][0])

    def covariance(self, *further: Floats) -> Floats:
        """With the slopes of any `further` reports."""
        return linear.covariance(np.hstack([self.slopes, *further]), linear.ranges(self.problem, self.best))

    def by_term(self, points: Floats) -> list[Floats]:
        return np.split(points, np.cumsum([len(term.days) for term in self.problem.terms])[:-1], axis=-1)

    def residuals(self, simulated: Floats | None = None) -> Residuals:
        """Against the reports, or against `simulated` ones (start x report).

        Their squares add up to twice the negative log likelihood.
        """

        def scaled(which: Integers, points: Floats) -> Floats:
            values = self.problem.from_unit(points.reshape(-1, points.shape[-1]))
            predicted = self.problem.predict(values).reshape(*points.shape[:-1], -1)
            observed = self.problem.observed if simulated is None else simulated[which, None]
            return np.asarray((predicted - observed) / self.deviation)

        return scaled
