"""A parametric bootstrap: refits to the fitted curves, with noise like the fit's own errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from worker.numerics.arrays import Floats
from worker.numerics.inference.identifiability.linear import covariance
from worker.numerics.inference.identifiability.study import Study
from worker.numerics.inference.levenberg_marquardt import SearchSettings, minimise

# These are this project's own choices.
SETS_PER_BATCH = 50
REFIT_SEARCH = SearchSettings(max_iterations=100, relative_tolerance=1e-4)
# A search is stuck if its loss ends this far above that of another search on the same data.
STUCK_BY = 0.05


def simulated_reports(study: Study, sets: int, generator: np.random.Generator) -> Floats:
    """Set x report, on the scale of the setup's `observed`.

    Each series' errors follow e(k) = r e(k-1) + sqrt(1 - r^2) shock(k), scaled to their estimated size.
    """
    setup = study.setup
    shocks_by_term = setup.by_term(generator.standard_normal((sets, len(setup.observed))))
    errors = []
    for process, shocks in zip(study.error_processes, shocks_by_term, strict=True):
        # The first error has no predecessor, so its shock carries the whole variance.
        shocks[:, 1:] *= np.sqrt(1 - process.autocorrelation**2)
        errors.append(process.size * lfilter([1], [1, -process.autocorrelation], shocks))
    fitted = setup.observed - study.errors
    return np.asarray(fitted + setup.error * np.hstack(errors))


def refit(
    study: Study, sets: int, generator: np.random.Generator, progress: Callable[[float], None]
) -> Floats:
    """The best fit to each of so many simulated `sets` of reports: set x coordinate, in the unit cube."""
    reports = simulated_reports(study, sets, generator)
    linear_covariance = covariance(study.slopes, prior_half_width=1)
    random_starts = generator.multivariate_normal(study.best, linear_covariance, sets, method="cholesky")
    found = []
    for first in range(0, sets, SETS_PER_BATCH):
        progress(first / sets)
        batch = slice(first, first + SETS_PER_BATCH)
        found.append(_refit_batch(study, reports[batch], random_starts[batch]))
    return np.vstack(found)


def _refit_batch(study: Study, reports: Floats, random_starts: Floats) -> Floats:
    """Search each set from its random start and from the truth, which is the study's best fit.

    A search from the truth leaves a parameter without influence there, as if it were known. So it counts only
    where the other search got stuck.
    """
    problem = replace(study.problem, observed=np.vstack([reports, reports]))
    starts = np.vstack([random_starts, np.tile(study.best, (len(reports), 1))])
    minima = minimise(problem, starts, REFIT_SEARCH)
    from_random, from_truth = np.split(minima.points, 2)
    loss_from_random, loss_from_truth = np.split(minima.loss, 2)
    stuck = loss_from_random > loss_from_truth + STUCK_BY
    return np.where(stuck[:, None], from_truth, from_random)
