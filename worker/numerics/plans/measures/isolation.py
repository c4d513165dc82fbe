"""A level of the isolation index; the highest of several counts."""

import numpy as np

from worker.numerics.data.covariates import ISOLATION_LAG_DAYS
from worker.numerics.plans.effects import Acting, Effects, Switch, Value


def apply(effects: Effects, acting: Acting) -> None:
    """Hold the index at the measure's level."""
    level = np.where(acting.on, acting.values["level"], np.nan)
    effects.isolation_index = np.fmax(effects.isolation_index, level)


def restricts(values: dict[str, Value], isolation_index: float) -> Switch:
    """Whether it limits people's lives. Only a level above today's does."""
    return values["level"] > isolation_index


def delay(values: dict[str, Value]) -> Value:
    """Days from a change of the index to its effect (Krivorotko and Kabanikhin 2021)."""
    return ISOLATION_LAG_DAYS
