"""Refits on simulated data: the fitted curves, with noise like the fit's own errors."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from worker.numerics.arrays import Floats
from worker.numerics.inference.identifiability.linear import covariance
from worker.numerics.inference.identifiability.study import Study
from worker.numerics.inference.optimisers.descent import descend

BATCH, ITERATIONS, TOLERANCE = 50, 100, 1e-4
STUCK_BY = 0.05


def simulated(study: Study, sets: int, generator: np.random.Generator) -> Floats:
    """Set x report, on the scale of the problem's `observed`."""
    problem, parts = study.problem, []
    shocks = study.by_term(generator.standard_normal((sets, len(problem.observed))))
    for noise, own in zip(study.noises, shocks, strict=True):
        own[:, 1:] *= np.sqrt(1 - noise.memory**2)
        parts.append(noise.size * lfilter([1], [1, -noise.memory], own))
    return np.asarray(problem.observed - study.errors + problem.error * np.hstack(parts))


def refit(
    study: Study, sets: int, generator: np.random.Generator, progress: Callable[[float], None]
) -> Floats:
    """Set x coordinate, in the unit cube."""
    reports = simulated(study, sets, generator)
    elsewhere = generator.multivariate_normal(
        study.best, covariance(study.slopes, 1), sets, method="cholesky"
    )
    found = []
    for first in range(0, sets, BATCH):
        progress(first / sets)
        own, starts = reports[first : first + BATCH], elsewhere[first : first + BATCH]
        starts = np.vstack([starts, np.tile(study.best, (len(own), 1))])
        ends, losses = descend(study.residuals(np.vstack([own, own])), starts, 0, 1, ITERATIONS, TOLERANCE)
        # A search from the truth leaves a parameter without influence there, as if it were known. So it
        # counts only where the search from elsewhere got stuck.
        stuck = losses[: len(own)] > losses[len(own) :] + STUCK_BY
        found.append(np.where(stuck[:, None], ends[len(own) :], ends[: len(own)]))
    return np.vstack(found)
