"""Adds up regions' runs so that their errors are as correlated as they have been (a Gaussian copula)."""

from collections.abc import Sequence

import numpy as np

from worker.numerics.arrays import Floats, ratio
from worker.numerics.projection import RECORD_LEADS, RECORD_WEEKS

# Our assumption where nothing is known, and how many weeks of shared errors it is worth.
ASSUMED_CORRELATION, PRIOR_WEEKS = 0.5, 2
# How many weeks the average of all pairs is worth beside one pair's own errors.
AVERAGE_WEEKS = 15
LARGEST_ERROR = 3.0


def correlation_of(records: Sequence[Floats | None]) -> tuple[Floats, float]:
    """Member x member, and the weeks of errors that a pair shares on average. A shared bias counts too."""
    errors = np.array(
        [np.full((RECORD_WEEKS, RECORD_LEADS), np.nan) if one is None else one for one in records]
    )
    known, errors = np.isfinite(errors), np.nan_to_num(errors)
    size = np.sqrt(ratio((errors**2).sum(axis=1), known.sum(axis=1).astype(float), 0))
    scaled = ratio(errors, size[:, None], 0).clip(-LARGEST_ERROR, LARGEST_ERROR).reshape(len(records), -1)
    counted = known.reshape(len(records), -1).astype(float)
    squares, weeks = scaled**2 @ counted.T, counted @ counted.T / RECORD_LEADS
    found, pairs = (
        ratio(scaled @ scaled.T, np.sqrt(squares * squares.T), 0),
        ~np.eye(len(records), dtype=bool),
    )
    shared = float(weeks[pairs].mean())
    average = ((found * weeks)[pairs].mean() + PRIOR_WEEKS * ASSUMED_CORRELATION) / (shared + PRIOR_WEEKS)
    matrix = np.where(pairs, (found * weeks + AVERAGE_WEEKS * average) / (weeks + AVERAGE_WEEKS), 1)
    # Pairs with different weeks in common can contradict each other.
    values, vectors = np.linalg.eigh(matrix)
    matrix = (vectors * values.clip(min=1e-6)) @ vectors.T
    return matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal())), shared


def coupled_sum(
    members: Sequence[Floats], correlation: Floats, block: int, generator: np.random.Generator
) -> Floats:
    """Run x date. In each `block` of dates, a member's runs take the order of its correlated draws."""
    runs, dates = members[0].shape
    draws = np.linalg.cholesky(correlation) @ generator.standard_normal((len(members), runs))
    total = np.zeros((runs, dates))
    for values, order in zip(members, draws.argsort(axis=1), strict=True):
        for first in range(0, dates, block):
            part = values[:, first : first + block]
            total[order, first : first + block] += part[part.sum(axis=1).argsort(kind="stable")]
    return total
