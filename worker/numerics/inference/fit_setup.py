"""A model with named, constant parameters beside one window of reports, from which a `FitProblem` follows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.inference.loss_functions import SQUARES, STUDENT_T
from worker.numerics.inference.problem import Box, FitProblem, same_for_all_rows
from worker.numerics.inference.totals import ReportedTotals
from worker.numerics.inference.unknowns import UnitCube, Unknown

# An assumption, which keeps estimates of the noise finite where there are as many unknowns as reports.
MIN_RESIDUAL_FREEDOM = 0.1


@dataclass(frozen=True)
class SolvedBatch:
    """What a model made of a batch of trials."""

    values: Mapping[str, Floats]  # by trial: every unknown, held or not
    start: Mapping[str, Floats]  # by trial: people in each compartment before the first day
    paths: Mapping[str, Floats]  # day x trial: levels at the end of each day, and flows as the day's total

    def at_start_of_day(self, compartment: str) -> Floats:
        """People in a compartment when each day begins: day x trial."""
        return np.vstack([self.start[compartment], self.paths[compartment][:-1]])


# The observation model of one series: what would be reported (day x trial), in people.
Reading = Callable[[SolvedBatch], Floats]


@dataclass(frozen=True)
class LossTerm:
    """One sum in the loss: a reading of the model against the reports of a series."""

    series: Series
    read: Reading
    reports: ReportedTotals


@dataclass(frozen=True)
class FitSetup(ABC):
    """What is fitted to what. A family of models supplies the three abstract methods.

    `values` are always trial x unknown in the unknowns' own units, and `points` are the same in `cube`.
    """

    dates: list[date]
    unknowns: tuple[Unknown, ...]
    held: tuple[Unknown, ...]  # at their `guess`
    terms: tuple[LossTerm, ...]
    curves: Mapping[Series, Reading]  # each series that the model can show, whether fitted or not
    reported: Mapping[Series, Floats]  # the fitted series by day, NaN where nothing was reported
    robust: bool  # Student's t on log(1 + count) as in the forecasts; otherwise squares of the counts
    lacking: tuple[Series, ...]  # an assumption stands in for these

    @abstractmethod
    def run(self, values: Floats) -> SolvedBatch:
        """Solve the model over the window, once for each trial."""

    @abstractmethod
    def last_rt(self, values: Floats) -> Floats:
        """Rt on the window's last day, by trial. Raises `LinAlgError` where an infection never ends."""

    @abstractmethod
    def held_for_lack_of_data(self) -> list[Unknown]:
        """Those of `held` that the reports of a further series could speak of."""

    @property
    def names(self) -> list[str]:
        """The names of the unknowns that are fitted."""
        return [unknown.name for unknown in self.unknowns]

    @property
    def guess(self) -> Floats:
        """Each fitted unknown's value before any fit."""
        return np.array([unknown.guess for unknown in self.unknowns])

    @property
    def held_values(self) -> dict[str, float]:
        """The value of each unknown that is not fitted."""
        return {unknown.name: unknown.guess for unknown in self.held}

    @cached_property
    def cube(self) -> UnitCube:
        """The coordinates in which the fitted unknowns are searched."""
        return UnitCube(self.unknowns)

    @cached_property
    def observed(self) -> Floats:
        """The reports of all terms end to end; as log(1 + count) if the loss is robust."""
        observed = np.concatenate([term.reports.observed for term in self.terms])
        return np.log1p(observed) if self.robust else observed

    @cached_property
    def error(self) -> Floats:
        """The standard deviation of each entry of `observed`."""
        return np.concatenate([term.reports.error for term in self.terms])

    @property
    def residual_freedom(self) -> float:
        """The share of the reports' degrees of freedom that fitting the unknowns leaves."""
        return max(1 - len(self.unknowns) / len(self.observed), MIN_RESIDUAL_FREEDOM)

    @cached_property
    def problem(self) -> FitProblem:
        """The fit problem, whose parameters are the coordinates of `cube`."""
        return FitProblem(
            predict=same_for_all_rows(self.predict_at),
            observed=self.observed,
            weight=1 / self.error,
            loss_function=STUDENT_T if self.robust else SQUARES,
            bounds=Box.unit_cube(len(self.unknowns)),
        )

    def named(self, values: Floats) -> dict[str, float]:
        """Every unknown by name, held or not, for one trial's `values`."""
        return self.held_values | dict(zip(self.names, values.tolist(), strict=True))

    def readings(self, values: Floats) -> dict[Series, Floats]:
        """Trial x day, in people, for every series that the model has, whether fitted or not."""
        batch = self.run(values)
        return {series: read(batch).T for series, read in self.curves.items()}

    def predict(self, values: Floats) -> Floats:
        """What the model expects of each report (trial x report), on the scale of `observed`."""
        batch = self.run(values)
        expected = np.concatenate([term.reports.expected(term.read(batch)) for term in self.terms]).T
        return np.log1p(expected.clip(min=0)) if self.robust else expected

    def predict_at(self, points: Floats) -> Floats:
        """The same as `predict`, at points of the cube."""
        return self.predict(self.cube.values_at(points))

    def deviance_residuals(self, values: Floats) -> Floats:
        """sign(r) sqrt(rho(r^2)) for each residual r (trial x report): their squares add up to the loss."""
        residuals = (self.predict(values) - self.observed) / self.error
        return np.asarray(np.sign(residuals) * np.sqrt(self.problem.loss_function.cost(residuals**2)))

    def loss(self, values: Floats) -> Floats:
        """The loss of each trial."""
        return np.asarray((self.deviance_residuals(values) ** 2).sum(axis=1))

    def by_term(self, by_report: Floats) -> list[Floats]:
        """Cut an array whose last axis is like `observed` into one piece for each term."""
        ends = np.cumsum([len(term.reports.observed) for term in self.terms])
        return np.split(by_report, ends[:-1], axis=-1)
