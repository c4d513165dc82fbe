"""Fewer contacts for the old."""

from worker.numerics.plans.effects import Acting, Effects, Switch, Value


def apply(effects: Effects, acting: Acting) -> None:
    effects.shielded.append((acting.values["from_age"], 1 - acting.on * acting.values["reduction"]))


def restricts(values: dict[str, Value], isolation_index: float) -> Switch:
    return values["reduction"] > 0
