"""A fit as a Gaussian likelihood: its best parameters, and noise as large as its errors show.

Reports can be far smoother than any model with constant rates is right. Judged by their own noise, nearly
every parameter would seem determined.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from app.domain.laboratory.identifiability import THRESHOLD
from worker.numerics.arrays import Floats
from worker.numerics.inference.differences import value_and_slopes
from worker.numerics.inference.fit_setup import FitSetup
from worker.numerics.inference.identifiability import linear
from worker.numerics.inference.levenberg_marquardt import minimise
from worker.numerics.inference.loss_functions import SQUARES
from worker.numerics.inference.optimisers.multistart import best_fit
from worker.numerics.inference.problem import FitProblem

# These are assumptions; docs/identifiability.md has how often the intervals that follow hold the truth.
# Rounds of estimating the noise and fitting again, and random starts that then look for other good fits.
REWEIGHTINGS = 2
OTHER_STARTS = 16
# Sixty reports with this autocorrelation are worth three independent ones.
MAX_AUTOCORRELATION = 0.9


@dataclass(frozen=True)
class ErrorProcess:
    """One series' errors as an autoregression of order 1, in units of its reports' own noise."""

    size: float  # the standard deviation s, at least 1
    autocorrelation: float  # r, of each error with the one before

    @classmethod
    def of(cls, errors: Floats, freedom: float) -> Self:
        """Estimate it from a fit's `errors`, of whose degrees of freedom the share `freedom` is left."""
        sum_of_squares = float(errors @ errors)
        size = np.sqrt(sum_of_squares / len(errors) / freedom)
        # Errors below the reports' own noise are luck, and their pattern is no evidence.
        autocorrelation = errors[1:] @ errors[:-1] / max(sum_of_squares, len(errors) * freedom)
        return cls(max(float(size), 1), float(np.clip(autocorrelation / freedom, 0, MAX_AUTOCORRELATION)))

    @property
    def widening(self) -> float:
        """s sqrt((1 + r) / (1 - r)): independent errors of this size would blur a slow signal as much."""
        return self.size * float(np.sqrt((1 + self.autocorrelation) / (1 - self.autocorrelation)))


@dataclass(frozen=True)
class Study:
    """The likelihood that all methods of identifiability examine. Points are in the setup's unit cube."""

    setup: FitSetup
    error_processes: tuple[ErrorProcess, ...]  # by term of the loss
    best: Floats
    rivals: Floats  # point x coordinate: the ends of searches that the data do not reject

    @classmethod
    def of(cls, setup: FitSetup, generator: np.random.Generator) -> Self:
        """Fit, weigh each series by how closely the model can follow it, and fit again."""
        best = setup.cube.points_of(best_fit(setup, seed=int(generator.integers(2**32))))
        study = cls(setup, error_processes=(), best=best, rivals=best[None])
        for _round in range(REWEIGHTINGS):
            errors_by_term = setup.by_term(study.errors / setup.error)
            processes = tuple(ErrorProcess.of(errors, setup.residual_freedom) for errors in errors_by_term)
            study = replace(study, error_processes=processes).refitted(study.rivals)
        return study.refitted(np.vstack([study.best, generator.random((OTHER_STARTS, len(best)))]))

    def refitted(self, starts: Floats) -> Self:
        """The same likelihood, with the best fit and the rivals that are reached from `starts`."""
        minima = minimise(self.problem, starts)
        not_rejected = minima.loss <= minima.loss.min() + THRESHOLD
        return replace(self, best=minima.best_point, rivals=minima.points[not_rejected])

    @cached_property
    def problem(self) -> FitProblem:
        """The fit problem under this likelihood: its loss is twice the negative log likelihood."""
        return replace(self.setup.problem, weight=1 / self.deviation, loss_function=SQUARES)

    @property
    def values(self) -> Floats:
        """The best fit, in the unknowns' own units."""
        return self.setup.cube.values_at(self.best)

    @cached_property
    def errors(self) -> Floats:
        """Each report less the best fit's prediction."""
        return np.asarray(self.setup.observed - self.setup.predict(self.values[None])[0])

    @cached_property
    def deviation(self) -> Floats:
        """Each report's standard deviation, widened for the size and persistence of its series' errors."""
        own_errors = self.setup.by_term(self.setup.error)
        widened = [
            own * process.widening for own, process in zip(own_errors, self.error_processes, strict=True)
        ]
        return np.concatenate(widened)

    @property
    def loss(self) -> float:
        """The loss at the best fit."""
        return float(((self.errors / self.deviation) ** 2).sum())

    @cached_property
    def slopes(self) -> Floats:
        """The derivatives of the scaled residuals at the best fit: coordinate x report."""
        _predicted, slopes = value_and_slopes(self.setup.predict_at, self.best)
        return slopes / self.deviation

    def covariance(self, *further_slopes: Floats) -> Floats:
        """The linearised covariance in the cube, given also the slopes of any further reports."""
        slopes = np.hstack([self.slopes, *further_slopes])
        return linear.covariance(slopes, linear.linear_ranges(self.setup.cube, self.best))
