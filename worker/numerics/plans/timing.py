"""One plan, earlier and later, weaker and stronger."""

from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

from app.domain.planning.comparisons import Cell
from app.domain.planning.measures import Measure
from app.domain.planning.plans import Plan, moved
from worker.numerics.plans.runner import Bench, Trial
from worker.numerics.summaries.bands import interval

STRENGTHS = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
MAX_WEEKS_EARLIER, MAX_WEEKS_LATER = 3, 5


def timing(bench: Bench, plan: Plan, progress: Callable[[float], None]) -> tuple[date, list[Cell]]:
    """The plan's own start, and the map. Measures keep their length; events such as a variant stay put."""
    first, last = (bench.setup.origin + timedelta(days) for days in (1, bench.setup.horizon))
    start = min(measure.start or first for measure in plan.measures if measure.strength)
    planned = bench.run(plan).outcomes

    def varied(days: int, strength: float) -> Plan:
        def change(measure: Measure) -> Measure:
            dated = measure.model_copy(update={"start": measure.start or first})
            return (
                moved(dated, days).scaled(strength, bench.setup.isolation_index)
                if measure.strength
                else measure
            )

        return plan.changed(change)

    def against_planned(trial: Trial) -> dict[str, object]:
        differences = {name: interval(values - planned[name]) for name, values in trial.outcomes.items()}
        return {**dict(trial.tried()), "against_planned": differences}

    shifts = range(-7 * MAX_WEEKS_EARLIER, 7 * MAX_WEEKS_LATER + 1, 7)
    possible = [days for days in shifts if not days or first <= start + timedelta(days) <= last]
    cells = []
    for done, days in enumerate(possible):
        report = partial(lambda done, share: progress((done + share) / len(possible)), done)
        report(0)
        found = bench.summarise([varied(days, strength) for strength in STRENGTHS], against_planned, report)
        cells += [
            Cell.model_validate(one | {"start": start + timedelta(days), "strength": strength})
            for one, strength in zip(found, STRENGTHS, strict=True)
        ]
    return start, cells
