"""How log Rt is assumed to move: a random walk that is pulled back towards 0."""

import numpy as np

from worker.numerics.arrays import Floats, Integers, fading_sum

HALF_LIFE_DAYS = 12.0
# The daily step of log Rt, per day of the serial interval: the same change in growth for any disease.
STEP = 0.01
# In a fit the pull is weaker than in a forecast, so that a long rise is read at its full height.
FIT_HALF_LIFE_DAYS = 45.0
FIT_STEP = 0.013


def path_precision(days: Integers, generation_days: float) -> Floats:
    """The penalty on log Rt at these days: Tikhonov's on its changes, plus the weak pull towards 0."""
    keep = 0.5 ** (1 / FIT_HALF_LIFE_DAYS)
    variance = (FIT_STEP * generation_days) ** 2 / (1 - keep**2)
    return np.linalg.inv(variance * keep ** np.abs(days[:, None] - days)).astype(float)


def typical_departure(generation_days: float) -> float:
    """The standard deviation of log Rt in the long run."""
    return float(STEP * generation_days / np.sqrt(1 - 0.25 ** (1 / HALF_LIFE_DAYS)))


def drift(start: Floats, shocks: Floats, generation_days: float) -> Floats:
    """log Rt (day x run) from its value at the origin and standard shocks (day x run)."""
    return fading_sum(STEP * generation_days * shocks, 0.5 ** (1 / HALF_LIFE_DAYS), start)
