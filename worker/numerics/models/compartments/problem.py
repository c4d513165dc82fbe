"""A model with constant parameters against one window of a region's reports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from app.domain.compartments import CompartmentModel, evaluate
from app.domain.laboratory.fits import IMMUNE_AT_START
from app.domain.series import Series
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.least_squares import TAIL
from worker.numerics.inference.optimisers.descent import STARTS, many_starts
from worker.numerics.models.compartments.equations import outputs
from worker.numerics.models.compartments.solver import solve

# A range that starts at 0 is searched as if it spanned this factor, since small rates matter as much.
SPAN_FROM_ZERO, WIDEST_SPAN = 100.0, 1e9


@dataclass(frozen=True)
class Unknown:
    """A parameter, a number of people at the start (`E0`) or a reporting scale."""

    name: str
    guess: float
    low: float
    high: float

    @property
    def bend(self) -> float:
        """The log of the factor by which steps grow from one end of the range to the other."""
        if self.low > 0:
            return float(np.log(min(self.high / self.low, WIDEST_SPAN)))
        return float(np.log(SPAN_FROM_ZERO)) if self.guess < self.high / 3 else 1e-9


@dataclass(frozen=True)
class Course:
    """A batch of trials: their values (by trial), and what the solver made of them (day x trial)."""

    values: Mapping[str, Any]
    start: Mapping[str, Floats]
    paths: Mapping[str, Floats]

    def before(self, compartment: str) -> Floats:
        """At the start of each day."""
        return np.vstack([self.start[compartment], self.paths[compartment][:-1]])


Reading = Callable[[Course], Floats]


@dataclass(frozen=True)
class Term:
    """One sum in the loss: ((read - observed) / error)^2, each over `span` days up to one of `days`."""

    series: Series
    read: Reading
    days: Integers
    observed: Floats
    error: Floats
    span: Integers | int = 1


@dataclass(frozen=True)
class FitProblem:
    """`values` are always trial x unknown, in the unknowns' own units."""

    model: CompartmentModel
    population: int
    dates: list[date]
    isolation: Floats  # by day, already lagged
    unknowns: tuple[Unknown, ...]
    held: tuple[Unknown, ...]  # at their `guess`
    terms: tuple[Term, ...]
    curves: Mapping[Series, Reading]  # each series that the model can show, as it would be reported
    reported: Mapping[Series, Floats]  # by day, NaN where nothing was
    robust: bool  # our loss: Student's t on log(1 + count)
    lacking: tuple[Series, ...]  # an assumption stands in for these
    earlier_cases: float  # infections before the window, times the detected share

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.unknowns]

    @property
    def guess(self) -> Floats:
        return np.array([one.guess for one in self.unknowns])

    @cached_property
    def observed(self) -> Floats:
        """By point, the terms end to end; as log(1 + count) under our loss."""
        observed = np.concatenate([term.observed for term in self.terms])
        return np.log1p(observed) if self.robust else observed

    @cached_property
    def error(self) -> Floats:
        return np.concatenate([term.error for term in self.terms])

    def run(self, values: Floats) -> Course:
        model, trials = self.model, len(values)
        named = {one.name: np.full(trials, one.guess) for one in self.held}
        named |= dict(zip(self.names, values.T, strict=True))
        start = {name: named.get(f"{name}0", np.zeros(trials)) for name in model.compartments}
        start[model.immune] = named[IMMUNE_AT_START]
        state = np.array(list(start.values()))
        state /= np.maximum(state.sum(axis=0) / self.population, 1)
        state[model.compartments.index(model.susceptible)] = (self.population - state.sum(axis=0)).clip(min=0)
        contact = evaluate(model.isolation, named | {"a": self.isolation[:, None]}) * np.ones(trials)
        paths = solve(model, state, named, contact, list(outputs(model))).paths
        return Course(named, dict(zip(model.compartments, state, strict=True)), paths | {"contact": contact})

    def readings(self, values: Floats) -> dict[Series, Floats]:
        """Trial x day, in people, for every series that the model has, whether fitted or not."""
        course = self.run(values)
        return {series: read(course).T for series, read in self.curves.items()}

    def predict(self, values: Floats) -> Floats:
        """Trial x point, on the scale of `observed`."""
        course, parts = self.run(values), []
        for term in self.terms:
            daily = term.read(course)
            if np.max(term.span) == 1:
                parts.append(daily[term.days])
            else:
                running = np.vstack([np.zeros(len(values)), daily.cumsum(axis=0)])
                parts.append(running[term.days + 1] - running[term.days + 1 - term.span])
        predicted = np.concatenate(parts).T
        return np.log1p(predicted.clip(min=0)) if self.robust else predicted

    def misfit(self, predicted: Floats, observed: Floats) -> Floats:
        """Residuals whose squares add up to the loss; ours is twice the negative log likelihood."""
        scaled = (predicted - observed) / self.error
        return np.sign(scaled) * np.sqrt((TAIL + 1) * np.log1p(scaled**2 / TAIL)) if self.robust else scaled

    def residuals(self, values: Floats) -> Floats:
        return self.misfit(self.predict(values), self.observed)

    def loss(self, values: Floats) -> Floats:
        return np.asarray((self.residuals(values) ** 2).sum(axis=-1))

    @cached_property
    def _ranges(self) -> Floats:
        return np.array([(one.low, one.high - one.low, one.bend) for one in self.unknowns]).T

    def from_unit(self, unit: Floats) -> Floats:
        """Optimisers search the unit cube, on which the bounds are 0 and 1 and ratios are even steps."""
        low, width, bend = self._ranges
        return np.asarray(low + width * np.expm1(bend * unit) / np.expm1(bend))

    def to_unit(self, values: Floats) -> Floats:
        low, width, bend = self._ranges
        return np.asarray(np.log1p(((values - low) / width).clip(0, 1) * np.expm1(bend)) / bend)

    def unit_residuals(self, _which: Integers, unit: Floats) -> Floats:
        """In the form that `descend` takes."""
        return self.residuals(self.from_unit(unit.reshape(-1, unit.shape[-1]))).reshape(*unit.shape[:-1], -1)


def best_fit(problem: FitProblem, seed: int = 0, starts: int = STARTS) -> Floats:
    """By unknown: the best end of Levenberg-Marquardt from the guess and the best of a random sample."""
    guess = problem.to_unit(problem.guess)
    return problem.from_unit(many_starts(problem.unit_residuals, len(guess), seed, starts - 1, guess))
