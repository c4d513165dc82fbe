"""Doses, counted on the day on which they begin to protect."""

import numpy as np

from worker.numerics.plans.effects import Acting, Doses, Effects, Value


def apply(effects: Effects, acting: Acting, oldest_first: bool = False) -> None:
    protections = acting.values["against_infection"], acting.values["against_severe"]
    effects.doses.append(Doses(acting.on * acting.values["per_day"], *protections, oldest_first))


def delay(values: dict[str, Value]) -> Value:
    return np.round(values["delay_days"])
