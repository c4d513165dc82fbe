"""Orders of parameters from a sensitivity matrix X (report x parameter), after Krivorotko et al. (2020).

Each ranking lists (column, the figure that placed it), from the best determined to the worst.
"""

import numpy as np
from scipy.linalg import qr

from worker.numerics.arrays import Floats

Ranking = list[tuple[int, float]]


def by_norm(matrix: Floats) -> Ranking:
    """By each column's length, which ignores that one parameter can make up for another."""
    norms = np.linalg.norm(matrix, axis=0)
    return [(int(column), float(norms[column])) for column in np.argsort(-norms, kind="stable")]


def orthogonal(matrix: Floats) -> Ranking:
    """Take the longest column, project it out of the others, and repeat: a QR decomposition with pivoting."""
    triangle, order = qr(_tall(matrix), mode="r", pivoting=True)
    return list(zip(order.tolist(), np.abs(np.diag(triangle)).tolist(), strict=True))


def eigenvalue(matrix: Floats) -> Ranking:
    """Drop the parameter that dominates the eigenvector of X'X's smallest eigenvalue, and repeat."""
    remaining = list(range(matrix.shape[1]))
    dropped = []
    while remaining:
        # Forming X'X would lose the small eigenvalues to rounding; they are the squared singular values.
        decomposition = np.linalg.svd(_tall(matrix[:, remaining]), full_matrices=False)
        weakest_direction = decomposition.Vh[-1]
        column = remaining.pop(int(np.abs(weakest_direction).argmax()))
        dropped.append((column, float(decomposition.S[-1] ** 2)))
    return dropped[::-1]


def smallest_first(figures: Floats) -> Ranking:
    """By one figure for each parameter, such as the width of its interval."""
    return [(int(column), float(figures[column])) for column in np.argsort(figures, kind="stable")]


def _tall(matrix: Floats) -> Floats:
    """With rows of zeros where there are fewer reports than parameters, so that no direction is missed."""
    reports, parameters = matrix.shape
    return np.vstack([matrix, np.zeros((max(parameters - reports, 0), parameters))])
