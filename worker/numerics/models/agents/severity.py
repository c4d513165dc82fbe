"""What a more or a less severe variant does to the three severity scales.

A calibration can have nearly all of the old in hospital already, and a chance cannot pass 1. So multiplying
the first scale alone would add far fewer deaths than was asked for.
"""

from functools import lru_cache

import numpy as np

from worker.numerics.arrays import Floats
from worker.numerics.models.agents.disease import FORECAST_SERIES, SYMPTOMS
from worker.numerics.models.agents.layout import State

# From an infection to the days on which its turning severe, turning critical and dying are drawn.
DECIDED_AFTER_DAYS = (6, 13, 14)
MULTIPLES = np.r_[0, 2 ** (np.arange(-16, 29) / 4)]


@lru_cache(8)
def severity_factors(scales: tuple[float, ...], infections_by_band: tuple[float, ...]) -> Floats:
    """Scale x multiple: factors that give so many times the admissions, critical patients and deaths.

    Where even a chance of 1 at every age gives too few, the factor is the one that reaches it.
    """
    factors = np.ones((len(scales), len(MULTIPLES)))
    for column in np.flatnonzero((MULTIPLES != 1) & (MULTIPLES > 0)):
        before = after = np.array(infections_by_band) * SYMPTOMS
        for step, state in enumerate((State.MILD, State.SEVERE, State.CRITICAL)):
            chances = FORECAST_SERIES[state][0] * scales[step]
            before = before * chances.clip(max=1)
            # The number who worsen is linear in the factor, between those at which a band's chance is 1.
            bends = np.r_[0, np.sort(1 / chances)]
            worsening = (bends[:, None] * chances).clip(max=1) @ after
            factors[step, column] = np.interp(MULTIPLES[column] * before.sum(), worsening, bends)
            after = after * (factors[step, column] * chances).clip(max=1)
    factors[:, 0] = 0, *factors[1:, 1]
    return factors
