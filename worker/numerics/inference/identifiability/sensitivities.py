"""Semi-relative sensitivities q dx/dq (Krivorotko et al. 2020, section 1.2).

They say how far x moves if the parameter q doubles, to first order.
"""

from collections.abc import Callable

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.inference.fit_setup import FitSetup

# The solver takes fixed steps, so its output is smooth: truncation and rounding both stay near 1e-9.
RELATIVE_STEP = 1e-6


def semi_relative(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """q dx/dq at `values` (parameter x ...), by central differences; `function` takes trial x parameter."""
    steps = RELATIVE_STEP * np.eye(len(values))
    trials = values * (1 + np.vstack([steps, -steps]))
    above, below = np.split(function(trials), 2)
    return np.asarray((above - below) / (2 * RELATIVE_STEP))


def over_time(setup: FitSetup, values: Floats) -> dict[Series, Floats]:
    """The sensitivities (parameter x day, in people) of every series that the model has."""

    def all_readings(trials: Floats) -> Floats:
        return np.stack(list(setup.readings(trials).values()), axis=1)

    by_series = semi_relative(all_readings, values).swapaxes(0, 1)
    return dict(zip(setup.curves, by_series, strict=True))
