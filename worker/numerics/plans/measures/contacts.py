"""Fewer contacts in one setting, or in all."""

from app.domain.planning.measures import Contacts, Setting
from worker.numerics.plans.effects import SETTINGS, Acting, Effects, Switch, Value


def apply(effects: Effects, acting: Acting) -> None:
    """Remove a share of the contacts in the measure's setting."""
    assert isinstance(acting.measure, Contacts)
    for setting in SETTINGS if acting.measure.setting is Setting.ALL else [acting.measure.setting]:
        effects.contacts[setting] = effects.contacts[setting] * (1 - acting.on * acting.values["reduction"])


def restricts(values: dict[str, Value], isolation_index: float) -> Switch:
    """Whether it limits people's lives. A negative reduction lifts measures, and restricts nobody."""
    return values["reduction"] > 0
