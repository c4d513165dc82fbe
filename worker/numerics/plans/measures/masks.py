"""Less transmission outside the home."""

from app.domain.planning.measures import Setting
from worker.numerics.plans.effects import SETTINGS, Acting, Effects


def apply(effects: Effects, acting: Acting) -> None:
    """Lower transmission by coverage times effect."""
    left = 1 - acting.on * acting.values["coverage"] * acting.values["effect"]
    for setting in set(SETTINGS) - {Setting.HOUSEHOLD}:
        effects.contacts[setting] = effects.contacts[setting] * left
