"""Fewer contacts for the old."""

from worker.numerics.plans.effects import Acting, Effects, Switch, Value


def apply(effects: Effects, acting: Acting) -> None:
    """Remove a share of the contacts of everyone from an age."""
    effects.shielded.append((acting.values["from_age"], 1 - acting.on * acting.values["reduction"]))


def restricts(values: dict[str, Value], isolation_index: float) -> Switch:
    """Whether it limits people's lives. Any reduction does."""
    return values["reduction"] > 0
