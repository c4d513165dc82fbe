"""Plans beside the baseline. Differences are taken run by run, on common random numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import numpy as np
from cachetools import LRUCache

from app.domain.calendar import Period
from app.domain.planning.comparisons import Distribution, Driver, Outcome, PlanCurves, PlanOutcomes
from app.domain.planning.plans import MAX_PLANS, NO_MEASURES, Plan
from app.domain.results import LEVELS, Interval
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.interfaces import Progress, no_progress, over_strata
from worker.numerics.plans.runner import PlanResult, PlanRunner
from worker.numerics.summaries.bands import (
    DECIMALS,
    bands_of,
    dated_values,
    interval,
    period_of_series,
    quantiles,
    series_bands,
)

DRIVERS_SHOWN = 6
# A driver must move the difference by this many standard errors, or it is only the noise of the runs.
DRIVER_THRESHOLD = 3.5
# For normal values, the standard error of a difference between two medians of n values each is this many
# interquartile ranges over the root of n.
MEDIANS_ERROR = 1.3


@dataclass(frozen=True)
class _PlanSummary:
    """What is kept of a plan's runs."""

    by_run: Mapping[Outcome, Floats]
    assumptions: Mapping[str, Floats]
    alone: PlanOutcomes  # before it is set against the baseline
    curves: PlanCurves
    rebounds: bool  # whether cases would grow if its restrictions ended on the last day
    last_cases: float


class Comparer:
    """Compares plans on one runner's draws. It remembers recent plans, since an edit changes only one."""

    def __init__(self, runner: PlanRunner) -> None:
        self.runner = runner
        self._summaries: LRUCache[Plan, _PlanSummary] = LRUCache(2 * (1 + MAX_PLANS))

    def compare(
        self, plans: Sequence[Plan], progress: Progress = no_progress
    ) -> tuple[list[PlanOutcomes], list[PlanCurves]]:
        """The outcomes and the curves of the baseline, and then of each plan."""
        baseline, *others = self._summarised([NO_MEASURES, *plans], progress)
        outcomes = [baseline.alone, *(_against(summary, baseline) for summary in others)]
        return outcomes, [summary.curves for summary in (baseline, *others)]

    def relative_change(self, plan: Plan, outcome: Outcome) -> Interval:
        """A plan's difference from the baseline, run by run, as a share of the baseline's outcome."""
        baseline, planned = self._summarised([NO_MEASURES, plan])
        difference = planned.by_run[outcome] - baseline.by_run[outcome]
        return interval(difference / np.maximum(baseline.by_run[outcome], 1))

    def _summarised(self, plans: Sequence[Plan], progress: Progress = no_progress) -> list[_PlanSummary]:
        found = {plan: self._summaries[plan] for plan in plans if plan in self._summaries}
        new = [plan for plan in plans if plan not in found]
        found.update(
            zip(new, self.runner.summarise(new, partial(_summary, self.runner), progress), strict=True)
        )
        self._summaries.update(found)
        return [found[plan] for plan in plans]


def _summary(runner: PlanRunner, result: PlanResult) -> _PlanSummary:
    means = result.trajectories.latent_means
    distributions = {}
    for outcome, values in result.outcomes.items():
        peak_date = None
        if outcome.series and not outcome.series.is_flow:
            peak_day = int(np.median(over_strata(means[outcome.series]).argmax(axis=1)))
            peak_date = runner.data.history.origin + timedelta(1 + peak_day)
        distributions[outcome] = Distribution(
            level=_by_level(values), difference=None, share_better=None, peak_date=peak_date
        )
    name = result.plan.name
    overflow = dict(result.overflow)
    return _PlanSummary(
        by_run=result.outcomes,
        assumptions=result.trajectories.assumptions,
        alone=PlanOutcomes(name=name, outcomes=distributions, overflow=overflow, postpones=False, drivers=[]),
        curves=_curves(runner, result),
        rebounds=bool(np.median(result.transmission.rt_without_restrictions) > 1),
        last_cases=float(np.median(over_strata(means[Series.CASES])[:, -1])),
    )


def _curves(runner: PlanRunner, result: PlanResult) -> PlanCurves:
    """Every series by day, and by week too where a forecast gives it by week."""
    data = runner.data
    horizon = runner.request.horizon
    paths = result.trajectories.totals
    daily = []
    weekly = []
    for series in Series:
        if series in paths:
            dates, values = dated_values(data, series, paths[series], horizon, weekday=None)
            daily.append(bands_of(series, Period.DAY, dates, values))
            if period_of_series(data, series) is Period.WEEK:
                weekly.append(series_bands(data, series, paths[series], horizon, Period.WEEK))
    # A short horizon may hold no week's end.
    weekly = [bands for bands in weekly if bands.dates]
    transmission = result.transmission.effect.round(4).tolist()
    return PlanCurves(name=result.plan.name, series=daily, weekly=weekly, transmission=transmission)


def _against(plan: _PlanSummary, baseline: _PlanSummary) -> PlanOutcomes:
    differences = {outcome: values - baseline.by_run[outcome] for outcome, values in plan.by_run.items()}
    outcomes = {}
    for outcome, difference in differences.items():
        compared = {"difference": _by_level(difference), "share_better": float((difference < 0).mean())}
        outcomes[outcome] = plan.alone.outcomes[outcome].model_copy(update=compared)
    holds_back = min(plan.curves.transmission) < 1 and np.median(differences[Outcome.INFECTIONS]) < 0
    not_over = plan.rebounds or plan.last_cases > baseline.last_cases
    return plan.alone.model_copy(
        update={
            "outcomes": outcomes,
            "postpones": bool(holds_back and not_over),
            "drivers": drivers(differences[Outcome.DEATHS], plan.assumptions),
        }
    )


def drivers(difference: Floats, assumptions: Mapping[str, Floats]) -> list[Driver]:
    """The assumptions on which a difference depends most, strongest first. All arrays are by run.

    Each is judged by the median difference in the runs with its lowest fifth, and with its highest.
    """
    fifth = len(difference) // 5
    interquartile_range = np.ptp(quantiles(difference[:, None], (0.25, 0.75)))
    standard_error = MEDIANS_ERROR * interquartile_range / np.sqrt(fifth)
    found = []
    for label, values in assumptions.items():
        ordered = difference[np.argsort(values)]
        low, high = np.median([ordered[:fifth], ordered[-fifth:]], axis=1).round(DECIMALS)
        # Deaths are whole people, so medians can differ by one even where most runs agree.
        if abs(high - low) > max(DRIVER_THRESHOLD * standard_error, 1):
            found.append(Driver(label=label, when_low=low, when_high=high))
    found.sort(key=lambda driver: abs(driver.when_high - driver.when_low), reverse=True)
    return found[:DRIVERS_SHOWN]


def _by_level(values: Floats) -> dict[float, float]:
    # Adding 0 turns a rounded -0.0 into 0.0.
    by_level = quantiles(values[:, None])[:, 0].round(2 * DECIMALS) + 0
    return dict(zip(LEVELS, by_level.tolist(), strict=True))
