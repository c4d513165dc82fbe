"""Infections from outside."""

from worker.numerics.plans.effects import Acting, Effects


def apply(effects: Effects, acting: Acting) -> None:
    """Add so many infections a day, or multiply the day's own."""
    on = acting.on
    values = acting.values
    effects.imported = effects.imported + on * values.get("per_day", 0.0)
    effects.import_multiple = effects.import_multiple * (1 + on * (values.get("multiple", 1.0) - 1))
