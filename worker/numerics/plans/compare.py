"""Plans beside the baseline. Differences are taken run by run, on the same random draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import numpy as np

from app.domain.calendar import Period, days_between
from app.domain.planning.comparisons import Distribution, Driver, Outcome, PlanCurves, PlanOutcomes
from app.domain.planning.plans import BASELINE, Plan
from app.domain.results import LEVELS, Bands, Interval
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.plans.runner import Bench, Trial
from worker.numerics.summaries.bands import DECIMALS, interval, quantiles

DRIVERS_SHOWN = 6
# A driver must move the difference by this many standard errors, or it is only the noise of the runs.
DRIVER_THRESHOLD = 3.5


@dataclass(frozen=True)
class _Kept:
    outcomes: Mapping[Outcome, Floats]
    inputs: Mapping[str, Floats]
    alone: PlanOutcomes
    curves: PlanCurves
    rebounds: bool
    last_cases: float


class Comparer:
    """Remembers the last comparison's plans, since an edit changes only one of them."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._kept: dict[Plan, _Kept] = {}

    def compare(
        self, plans: Sequence[Plan], progress: Callable[[float], None] = lambda _share: None
    ) -> tuple[list[PlanOutcomes], list[PlanCurves]]:
        """The baseline comes first."""
        wanted = [Plan(name=BASELINE), *plans]
        new = [plan for plan in wanted if plan not in self._kept]
        known = self._kept | dict(
            zip(new, self.bench.summarise(new, partial(_keep, self.bench), progress), strict=True)
        )
        self._kept = {plan: known[plan] for plan in wanted}
        baseline, *others = kept = [known[plan] for plan in wanted]
        return [baseline.alone, *(_against(one, baseline) for one in others)], [one.curves for one in kept]

    def relative_change(self, plan: Plan, outcome: Outcome) -> Interval:
        """Of a plan in the last comparison, run by run, as a share of the baseline's outcome."""
        values, baseline = (self._kept[one].outcomes[outcome] for one in (plan, Plan(name=BASELINE)))
        return interval((values - baseline) / np.maximum(baseline, 1))


def _keep(bench: Bench, trial: Trial) -> _Kept:
    origin, paths = bench.setup.origin, trial.course.paths
    dates = days_between(origin + timedelta(1), origin + timedelta(bench.setup.horizon))
    outcomes = {}
    for outcome, values in trial.outcomes.items():
        series = outcome.series
        peak = dates[int(np.median(paths[series].argmax(axis=1)))] if series and not series.is_flow else None
        outcomes[outcome] = Distribution(
            level=_by_level(values), difference=None, share_better=None, peak_date=peak
        )
    bands = [
        Bands(
            series=series,
            period=Period.DAY,
            dates=dates,
            quantiles=dict(zip(LEVELS, quantiles(paths[series]).round(DECIMALS).tolist(), strict=True)),
        )
        for series in Series
        if series in paths
    ]
    name = trial.plan.name
    return _Kept(
        trial.outcomes,
        trial.inputs,
        PlanOutcomes(
            name=name, outcomes=outcomes, overflow=dict(trial.overflow), postpones=False, drivers=[]
        ),
        PlanCurves(name=name, series=bands, transmission=trial.course.transmission.round(4).tolist()),
        rebounds=bool(np.median(trial.course.rt_without_restrictions) > 1),
        last_cases=float(np.median(paths[Series.CASES][:, -1])),
    )


def _against(plan: _Kept, baseline: _Kept) -> PlanOutcomes:
    differences = {name: values - baseline.outcomes[name] for name, values in plan.outcomes.items()}
    outcomes = {
        name: plan.alone.outcomes[name].model_copy(
            update={"difference": _by_level(values), "share_better": float((values < 0).mean())}
        )
        for name, values in differences.items()
    }
    holds_back = min(plan.curves.transmission) < 1 and np.median(differences[Outcome.INFECTIONS]) < 0
    update = {
        "postpones": bool(holds_back and (plan.rebounds or plan.last_cases > baseline.last_cases)),
        "drivers": drivers(differences[Outcome.DEATHS], plan.inputs),
    }
    return plan.alone.model_copy(update={"outcomes": outcomes, **update})


def drivers(difference: Floats, inputs: Mapping[str, Floats]) -> list[Driver]:
    """The inputs on which the difference depends most, strongest first."""
    fifth = len(difference) // 5
    # The standard error of a difference between two medians, from the interquartile range.
    noise = 1.3 * np.ptp(quantiles(difference[:, None], (0.25, 0.75))) / np.sqrt(fifth)
    found = []
    for label, values in inputs.items():
        ordered = difference[np.argsort(values)]
        low, high = np.median([ordered[:fifth], ordered[-fifth:]], axis=1).round(DECIMALS)
        if abs(high - low) > DRIVER_THRESHOLD * noise:
            found.append(Driver(label=label, when_low=low, when_high=high))
    return sorted(found, key=lambda driver: -abs(driver.when_high - driver.when_low))[:DRIVERS_SHOWN]


def _by_level(values: Floats) -> dict[float, float]:
    # Adding 0 turns a rounded -0.0 into 0.0.
    return dict(zip(LEVELS, (quantiles(values[:, None])[:, 0].round(2 * DECIMALS) + 0).tolist(), strict=True))
