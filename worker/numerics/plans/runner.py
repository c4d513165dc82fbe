"""Runs plans on one set of random draws, and measures their outcomes run by run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeVar

import numpy as np

from app.domain.planning.comparisons import Outcome, Tried
from app.domain.planning.plans import ComparisonRequest, Plan
from app.domain.regions import Region
from app.domain.results import OverflowRisk
from app.domain.series import FORECAST_SERIES, STOCKS, Series
from worker.numerics.arrays import Floats
from worker.numerics.data.covariates import isolation_index
from worker.numerics.data.history import History
from worker.numerics.plans.futures import Course, Fitted, Futures
from worker.numerics.plans.schedule import Schedule, Setup
from worker.numerics.summaries.bands import interval
from worker.numerics.summaries.describe import overflow_risk
from worker.numerics.threads import each

Summary = TypeVar("Summary")


@dataclass(frozen=True)
class Trial:
    plan: Plan
    course: Course
    outcomes: Mapping[Outcome, Floats]  # by run
    overflow: Mapping[Series, OverflowRisk]
    inputs: Mapping[str, Floats]

    def tried(self) -> Tried:
        outcomes = {name: interval(values) for name, values in self.outcomes.items()}
        return Tried(
            plan=self.plan,
            outcomes=outcomes,
            overflow={name: risk.chance for name, risk in self.overflow.items()},
        )


@dataclass(frozen=True)
class Bench:
    history: History
    region: Region
    setup: Setup
    futures: Futures
    priced: bool  # whether any plan has a price

    @classmethod
    def of(cls, history: History, region: Region, fitted: Fitted, request: ComparisonRequest) -> Self:
        index = float(isolation_index(history)[-1])
        setup = Setup(history.origin, request.horizon, request.runs, request.seed, request.shares, index)
        futures = fitted.futures(request.runs, request.horizon, np.random.default_rng(request.seed))
        return cls(history, region, setup, futures, request.priced)

    def run(self, plan: Plan, progress: Callable[[float], None] = lambda _share: None) -> Trial:
        schedule = Schedule(plan, self.setup)
        course = self.futures.under(schedule, progress)
        chance = float(not course.counted)
        outcomes = {Outcome.INFECTIONS: course.infections, Outcome.DAYS_RESTRICTED: schedule.days_restricted}
        # A ward's count starts known, and its chance variation builds up over a stay of about a week.
        building = chance * np.sqrt(-np.expm1(-np.arange(1, self.setup.horizon + 1) / 3.5))
        demand = {series: self._counted(series, course.paths[series], building) for series in STOCKS}
        for outcome in Outcome:
            if (series := outcome.series) and series.is_flow:
                totals = course.paths[series].sum(axis=1, keepdims=True)
                outcomes[outcome] = self._counted(series, totals, chance)[:, 0]
            elif series:
                outcomes[outcome] = demand[series].max(axis=1)
        # Measures without a price are not free, so such a plan has no cost at all.
        if plan.priced or (self.priced and not any(measure.strength for measure in plan.measures)):
            outcomes[Outcome.COST] = schedule.cost
        if not np.isfinite(list(outcomes.values())).all():
            raise FloatingPointError("The model returned outcomes that are not numbers")
        risks = {
            series: overflow_risk(self.history, self.region, series, demand[series].round())
            for series in STOCKS
        }
        ordered = {outcome: outcomes[outcome] for outcome in Outcome if outcome in outcomes}
        overflow = {series: risk for series, risk in risks.items() if risk}
        return Trial(plan, course, ordered, overflow, {**self.futures.inputs, **schedule.inputs})

    def _counted(self, series: Series, expected: Floats, share: float | Floats) -> Floats:
        """With the chance variation of a count, as much as Poisson's and the same draw in every plan."""
        luck = np.random.default_rng([self.setup.seed, FORECAST_SERIES.index(series), 1]).standard_normal(
            (len(expected), 1)
        )
        counted = np.sqrt(expected)
        counted *= luck
        counted *= share
        counted += expected
        return counted.clip(min=0, out=counted)

    def summarise(
        self,
        plans: Sequence[Plan],
        summary: Callable[[Trial], Summary],
        progress: Callable[[float], None] = lambda _share: None,
    ) -> list[Summary]:
        """Only the summaries are kept: a plan's trajectories take tens of megabytes."""
        done = dict.fromkeys(plans, 0.0)

        def report(plan: Plan, share: float) -> None:
            done[plan] = max(done[plan], share)
            progress(sum(done.values()) / len(done))

        return each(lambda plan: summary(self.run(plan, partial(report, plan))), plans)
