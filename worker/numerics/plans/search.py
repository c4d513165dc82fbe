"""Searches dates and strengths for the plans that give the fewest deaths for their cost."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import product

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, IntDistribution

from app.domain.planning.comparisons import Outcome, Point, Tried
from app.domain.planning.measures import Measure
from app.domain.planning.plans import Limit, Plan
from app.domain.wording.comparisons import option_name
from worker.numerics.interfaces import Progress, part_of
from worker.numerics.plans.runner import PlanResult, PlanRunner

# These sizes keep a search to some seconds. The tests compare its answer with that of a full grid.
RUNS = 1_000
GENERATIONS = 12
POPULATION = 32
TRIMMING_TRIALS = 160
# Trimming cuts a length or a strength by the first share, and halves it down to the second.
FIRST_TRIM = 0.25
FINEST_TRIM = 0.01
STRENGTH_STEPS = 20
# The search opens with plans of 1 to 6 sixths of the horizon: all measures together, and the first 6 alone.
OPENING_LENGTHS = 6
OPENING_MEASURES = 6
OPENING_STRENGTHS = range(0, STRENGTH_STEPS + 1, 4)
POINTS_SHOWN = 12
CHECKED_AT_ONCE = 4
# A plan that only just meets the limit may have been lucky, so some with these margins are checked too.
MARGINS = (0, 0.005, 0.01, 0.02, 0.04, 0.08)

# For each measure by its index: "start 0" in days after the origin, "days 0", and "strength 0" in steps.
Choice = dict[str, int]
# By how much a plan's chance of overflow is above the limit.
Excess = Callable[[Tried], float]


def search(
    searching: PlanRunner, checking: PlanRunner, menu: Plan, limit: Limit | None, progress: Progress
) -> tuple[list[Point], int | None, int]:
    """The Pareto front, the index of the cheapest point that meets the limit, and the number of plans tried.

    `menu` lists the measures at their greatest strength. `checking` must not share draws with `searching`.
    """

    def excess(tried: Tried) -> float:
        return tried.overflow[limit.series] - limit.chance if limit else 0

    space = _Space(searching, menu)
    space.evolve(part_of(progress, 0, 0.6))
    if limit:
        space.trim(excess, part_of(progress, 0.6, 0.8))
    by_cost = sorted(space.tried.values(), key=lambda tried: (_cost(tried), _deaths(tried)))
    shortlist = _shortlist(by_cost, excess, MARGINS if limit else ())
    checked = _checked(checking, shortlist, excess, part_of(progress, 0.8, 1))

    # Fewest deaths and least risk need not go together, so the answer to the limit stays even off the front.
    answer = next((point for point in checked if point.meets_limit), min(checked, key=excess))
    points = [point for point in checked if point is answer or point in _front(checked)]
    for index, point in enumerate(points):
        point.plan = point.plan.model_copy(update={"name": option_name(index)})
    chosen = points.index(answer) if limit and answer.meets_limit else None
    return points, chosen, len(by_cost)


def _shortlist(by_cost: Sequence[Tried], excess: Excess, margins: Sequence[float]) -> list[Tried]:
    """Plans at even steps of cost along the front, and the cheapest within each margin of the limit."""
    front = _front(by_cost)
    costs = np.array([_cost(tried) for tried in front])
    picked = [front[np.abs(costs - cost).argmin()] for cost in np.linspace(costs[0], costs[-1], POINTS_SHOWN)]
    safest = min(by_cost, key=excess)
    for margin in margins:
        picked.append(next((tried for tried in by_cost if excess(tried) <= -margin), safest))
    distinct = {tried.plan: tried for tried in picked}
    return sorted(distinct.values(), key=_cost)


def _checked(
    runner: PlanRunner, shortlist: Sequence[Tried], excess: Excess, progress: Progress
) -> list[Point]:
    """The same plans on fresh runs. One meets the limit only if it does so both times."""
    points = []
    for first in range(0, len(shortlist), CHECKED_AT_ONCE):
        progress(first / len(shortlist))
        batch = shortlist[first : first + CHECKED_AT_ONCE]
        fresh = runner.summarise([tried.plan for tried in batch], PlanResult.in_brief)
        for before, again in zip(batch, fresh, strict=True):
            points.append(Point(**dict(again), meets_limit=max(excess(before), excess(again)) <= 0))
    return points


class _Space:
    """The plans that a menu allows, and those that have been tried. A lever is a measure with a strength."""

    def __init__(self, runner: PlanRunner, menu: Plan) -> None:
        self._runner = runner
        self._menu = menu
        self._horizon = runner.request.horizon
        self._isolation_index = runner.isolation_index
        self._levers = [index for index, measure in enumerate(menu.measures) if measure.strength]
        self._choices: dict[Plan, Choice] = {}
        self.tried: dict[Plan, Tried] = {}

    def evolve(self, progress: Progress) -> None:
        """NSGA-II (Deb et al. 2002) on cost against deaths."""
        space: dict[str, BaseDistribution] = {}
        for lever in self._levers:
            space[f"start {lever}"] = IntDistribution(1, self._horizon, log=True)
            space[f"days {lever}"] = IntDistribution(1, self._horizon)
            space[f"strength {lever}"] = IntDistribution(0, STRENGTH_STEPS)
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        seed = self._runner.request.seed % 2**32
        sampler = optuna.samplers.NSGAIISampler(population_size=POPULATION, seed=seed)
        study = optuna.create_study(directions=["minimize", "minimize"], sampler=sampler)
        for choice in self._opening_choices():
            study.enqueue_trial(choice)
        for generation in range(GENERATIONS):
            progress(generation / GENERATIONS)
            trials = [study.ask(space) for _trial in range(POPULATION)]
            results = self._try([trial.params for trial in trials])
            for trial, tried in zip(trials, results, strict=True):
                study.tell(trial, [_cost(tried), _deaths(tried)])

    def trim(self, excess: Excess, progress: Progress) -> None:
        """Shorten, weaken or delay the cheapest plan within the limit, in ever smaller steps."""
        step = FIRST_TRIM
        tried_before = len(self.tried)
        while step > FINEST_TRIM and (used := len(self.tried) - tried_before) < TRIMMING_TRIALS:
            progress(used / TRIMMING_TRIALS)
            within_limit = [tried for tried in self.tried.values() if excess(tried) <= 0]
            if not within_limit:
                return
            best = min(within_limit, key=_cost)
            trimmed = self._try(list(self._trimmed(self._choices[best.plan], step)))
            if not any(excess(tried) <= 0 and _cost(tried) < _cost(best) for tried in trimmed):
                step /= 2

    def _opening_choices(self) -> Iterator[Choice]:
        """Acting at once is nearly always best and hard to find by chance, so the search starts there."""
        together = [(self._levers, strength) for strength in OPENING_STRENGTHS]
        alone = [([lever], STRENGTH_STEPS) for lever in self._levers[:OPENING_MEASURES]]
        for (used, strength), length in product(together + alone, range(1, OPENING_LENGTHS + 1)):
            choice = {}
            for lever in self._levers:
                choice[f"start {lever}"] = 1
                choice[f"days {lever}"] = max(round(self._horizon * length / OPENING_LENGTHS), 1)
                choice[f"strength {lever}"] = strength if lever in used else 0
            yield choice

    def _trimmed(self, choice: Choice, step: float) -> Iterator[Choice]:
        """The choice with all of its levers, or one, made shorter, weaker or later by the share `step`."""
        used = [lever for lever in self._levers if choice[f"strength {lever}"]]
        groups = [used, *([lever] for lever in used)]
        for levers, change in product(groups, ("shorter", "weaker", "later")):
            trimmed = dict(choice)
            for lever in levers:
                key = f"strength {lever}" if change == "weaker" else f"days {lever}"
                cut = max(round(choice[key] * step), 1)
                trimmed[key] -= cut
                if change == "later":
                    trimmed[f"start {lever}"] += cut
            yield trimmed

    def _try(self, choices: Sequence[Choice]) -> list[Tried]:
        plans = [self._plan(choice) for choice in choices]
        self._choices.update(zip(plans, choices, strict=True))
        new = [plan for plan in dict.fromkeys(plans) if plan not in self.tried]
        self.tried.update(zip(new, self._runner.summarise(new, PlanResult.in_brief), strict=True))
        return [self.tried[plan] for plan in plans]

    def _plan(self, choice: Choice) -> Plan:
        origin = self._runner.data.history.origin
        measures: list[Measure] = []
        for index, measure in enumerate(self._menu.measures):
            if not measure.strength:
                measures.append(measure)
                continue
            start = choice[f"start {index}"]
            end = min(start + choice[f"days {index}"] - 1, self._horizon)
            strength = choice[f"strength {index}"] / STRENGTH_STEPS
            if strength > 0 and start <= end:
                dates = {"start": origin + timedelta(start), "end": origin + timedelta(end)}
                measures.append(measure.scaled(strength, self._isolation_index).model_copy(update=dates))
        return self._menu.model_copy(update={"measures": tuple(measures)})


def _front(by_cost: Sequence[Tried]) -> list[Tried]:
    """Those with fewer deaths than any that costs less."""
    front: list[Tried] = []
    for tried in by_cost:
        if not front or _deaths(tried) < _deaths(front[-1]):
            front.append(tried)
    return front


def _cost(tried: Tried) -> float:
    return tried.outcomes[Outcome.COST].median


def _deaths(tried: Tried) -> float:
    return tried.outcomes[Outcome.DEATHS].median
