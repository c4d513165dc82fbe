"""The default global search: Levenberg-Marquardt from the best points of a random sample."""

import numpy as np

from worker.numerics.arrays import Floats
from worker.numerics.inference.fit_setup import FitSetup
from worker.numerics.inference.levenberg_marquardt import minimise
from worker.numerics.inference.problem import FitProblem

# This project's own choices; docs/workbench.md has how often they reach the best known loss.
SAMPLE_SIZE = 512
STARTS = 12


def multistart(
    problem: FitProblem, size: int, seed: int, starts: int = STARTS, known: Floats | None = None
) -> Floats:
    """The best point found in a unit cube of `size` coordinates.

    Descents begin at the best `starts` points of a random sample, and at any `known` points.
    """
    sample = np.random.default_rng(seed).random((SAMPLE_SIZE, size))
    promising = sample[problem.trial_losses(sample).argsort()[:starts]]
    if known is not None:
        promising = np.vstack([known, promising])
    return minimise(problem, promising).best_point


def best_fit(setup: FitSetup, seed: int = 0, starts: int = STARTS) -> Floats:
    """The best values found for the unknowns, in their own units. The guess is one of the `starts`."""
    guess = setup.cube.points_of(setup.guess)
    return setup.cube.values_at(multistart(setup.problem, len(guess), seed, starts - 1, known=guess))
