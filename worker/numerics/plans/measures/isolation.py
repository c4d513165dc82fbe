"""A level of the isolation index; the highest of several counts."""

import numpy as np

from worker.numerics.data.covariates import ISOLATION_LAG_DAYS
from worker.numerics.plans.effects import Acting, Effects, Switch, Value


def apply(effects: Effects, acting: Acting) -> None:
    level = np.where(acting.on, acting.values["level"], np.nan)
    effects.isolation_index = np.fmax(effects.isolation_index, level)


def restricts(values: dict[str, Value], isolation_index: float) -> Switch:
    return values["level"] > isolation_index


def delay(values: dict[str, Value]) -> Value:
    return ISOLATION_LAG_DAYS
