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
from worker.numerics.plans.runner import Bench, Trial

RUNS = 1_000
GENERATIONS, POPULATION = 12, 32
TRIMMING_TRIALS = 160
STRENGTH_STEPS = 20
POINTS_SHOWN = 12
# A plan that only just meets the limit may have been lucky, so some with these margins are checked too.
MARGINS = (0, 0.005, 0.01, 0.02, 0.04, 0.08)

# For each measure by its index: "start 0" in days after the origin, "days 0", and "strength 0" in steps.
Choice = dict[str, int]


def search(
    searching: Bench, checking: Bench, menu: Plan, limit: Limit | None, progress: Callable[[float], None]
) -> tuple[list[Point], int | None, int]:
    """The front, the index of the cheapest point that meets the limit, and the number of plans tried.

    `menu` lists the measures at their greatest strength. `checking` must not share draws with `searching`.
    """

    def excess(tried: Tried) -> float:
        return tried.overflow[limit.series] - limit.chance if limit else 0

    space = _Space(searching, menu)
    space.evolve(lambda share: progress(0.6 * share))
    if limit:
        space.trim(excess, lambda share: progress(0.6 + 0.2 * share))
    found = sorted(space.tried.values(), key=lambda one: (_cost(one), _deaths(one)))
    front = _front(found)
    costs = np.array([_cost(one) for one in front])
    picked = [front[np.abs(costs - cost).argmin()] for cost in np.linspace(costs[0], costs[-1], POINTS_SHOWN)]
    for margin in MARGINS if limit else ():
        safest = min(found, key=excess)
        picked.append(next((one for one in found if excess(one) <= -margin), safest))
    before = sorted({one.plan: one for one in picked}.values(), key=_cost)
    checked: list[Point] = []
    for first in range(0, len(before), 4):
        progress(0.8 + 0.2 * first / len(before))
        batch = before[first : first + 4]
        for old, new in zip(batch, checking.summarise([one.plan for one in batch], Trial.tried), strict=True):
            checked.append(Point(**dict(new), meets_limit=max(excess(old), excess(new)) <= 0))
    # Fewest deaths and least risk need not go together, so the answer to the limit stays even off the front.
    answer = next((one for one in checked if one.meets_limit), min(checked, key=excess))
    points = [one for one in checked if one is answer or one in _front(checked)]
    for index, point in enumerate(points):
        point.plan = point.plan.model_copy(update={"name": option_name(index)})
    return points, points.index(answer) if limit and answer.meets_limit else None, len(found)


class _Space:
    def __init__(self, bench: Bench, menu: Plan) -> None:
        self._bench, self._menu, self._horizon = bench, menu, bench.setup.horizon
        self._levers = [index for index, measure in enumerate(menu.measures) if measure.strength]
        self._choices: dict[Plan, Choice] = {}
        self.tried: dict[Plan, Tried] = {}

    def evolve(self, progress: Callable[[float], None]) -> None:
        """NSGA-II on cost against deaths."""
        ranges = {
            "start": IntDistribution(1, self._horizon, log=True),
            "days": IntDistribution(1, self._horizon),
            "strength": IntDistribution(0, STRENGTH_STEPS),
        }
        space: dict[str, BaseDistribution] = {
            f"{name} {lever}": ranges[name] for lever in self._levers for name in ranges
        }
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        sampler = optuna.samplers.NSGAIISampler(
            population_size=POPULATION, seed=self._bench.setup.seed % 2**32
        )
        study = optuna.create_study(directions=["minimize", "minimize"], sampler=sampler)
        for choice in self._plain_choices():
            study.enqueue_trial(choice)
        for generation in range(GENERATIONS):
            progress(generation / GENERATIONS)
            trials = [study.ask(space) for _trial in range(POPULATION)]
            for trial, one in zip(trials, self._try([trial.params for trial in trials]), strict=True):
                study.tell(trial, [_cost(one), _deaths(one)])

    def trim(self, excess: Callable[[Tried], float], progress: Callable[[float], None]) -> None:
        """Shorten, weaken or delay the cheapest plan within the limit, in ever smaller steps."""
        step, before = 0.25, len(self.tried)
        while step > 0.01 and (used := len(self.tried) - before) < TRIMMING_TRIALS:
            progress(used / TRIMMING_TRIALS)
            best = min((one for one in self.tried.values() if excess(one) <= 0), key=_cost, default=None)
            if best is None:
                return
            cheaper = self._try(list(self._trimmed(self._choices[best.plan], step)))
            if not any(excess(one) <= 0 and _cost(one) < _cost(best) for one in cheaper):
                step /= 2

    def _plain_choices(self) -> Iterator[Choice]:
        """Acting at once is nearly always best and hard to find by chance, so the search starts there."""
        together = [(self._levers, strength) for strength in range(0, STRENGTH_STEPS + 1, 4)]
        alone = [([lever], STRENGTH_STEPS) for lever in self._levers[:6]]
        for (used, strength), sixths in product(together + alone, range(1, 7)):
            days = max(round(self._horizon * sixths / 6), 1)
            values = {
                lever: {"start": 1, "days": days, "strength": strength * (lever in used)}
                for lever in self._levers
            }
            yield {f"{name} {lever}": value for lever in values for name, value in values[lever].items()}

    def _trimmed(self, choice: Choice, step: float) -> Iterator[Choice]:
        used = [lever for lever in self._levers if choice[f"strength {lever}"]]
        for levers, name in product([used, *([lever] for lever in used)], ("days", "strength", "start")):
            changed = dict(choice)
            for lever in levers:
                key = f"{'strength' if name == 'strength' else 'days'} {lever}"
                cut = max(round(choice[key] * step), 1)
                changed[key] -= cut
                changed[f"start {lever}"] += cut * (name == "start")
            yield changed

    def _try(self, choices: Sequence[Choice]) -> list[Tried]:
        plans = [self._plan(choice) for choice in choices]
        self._choices |= zip(plans, choices, strict=True)
        new = [plan for plan in dict.fromkeys(plans) if plan not in self.tried]
        self.tried |= zip(new, self._bench.summarise(new, Trial.tried), strict=True)
        return [self.tried[plan] for plan in plans]

    def _plan(self, choice: Choice) -> Plan:
        origin, measures = self._bench.setup.origin, list[Measure]()
        for index, measure in enumerate(self._menu.measures):
            if not measure.strength:
                measures.append(measure)
                continue
            start, days, strength = (choice[f"{name} {index}"] for name in ("start", "days", "strength"))
            end = min(start + days - 1, self._horizon)
            if strength > 0 and start <= end:
                dates = {"start": origin + timedelta(start), "end": origin + timedelta(end)}
                weaker = measure.scaled(strength / STRENGTH_STEPS, self._bench.setup.isolation_index)
                measures.append(weaker.model_copy(update=dates))
        return self._menu.model_copy(update={"measures": tuple(measures)})


def _front(by_cost: Sequence[Tried]) -> list[Tried]:
    """Those with fewer deaths than any that costs less."""
    front: list[Tried] = []
    for one in by_cost:
        if not front or _deaths(one) < _deaths(front[-1]):
            front.append(one)
    return front


def _cost(tried: Tried) -> float:
    return tried.outcomes[Outcome.COST].median


def _deaths(tried: Tried) -> float:
    return tried.outcomes[Outcome.DEATHS].median
