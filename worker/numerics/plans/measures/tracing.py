"""Quarantine for a found case's contacts."""

from worker.numerics.plans.effects import Acting, Effects


def apply(effects: Effects, acting: Acting) -> None:
    """Quarantine a share of each found case's close contacts."""
    effects.untraced = effects.untraced * (1 - acting.on * acting.values["reached"])
