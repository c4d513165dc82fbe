"""Semi-relative sensitivities q dx/dq: how far x moves if the parameter q doubles, to first order."""

from collections.abc import Callable

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.models.compartments.problem import FitProblem

# The solver takes fixed steps, so its output is smooth: truncation and rounding both stay near 1e-9.
RELATIVE_STEP = 1e-6


def semi_relative(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """Parameter x ..., by central differences in one batch; `function` takes trial x parameter."""
    steps = RELATIVE_STEP * np.eye(len(values))
    above, below = np.split(function(values * (1 + np.vstack([steps, -steps]))), 2)
    return np.asarray((above - below) / (2 * RELATIVE_STEP))


def over_time(problem: FitProblem, values: Floats) -> dict[Series, Floats]:
    """Parameter x day, in people, for every series that the model has."""
    found = semi_relative(lambda trials: np.stack([*problem.readings(trials).values()], axis=1), values)
    return dict(zip(problem.curves, found.swapaxes(0, 1), strict=True))
