"""Rounding for results that span many orders of magnitude, such as rates and shares of a population."""

import numpy as np

from worker.numerics.arrays import Floats


def significant(values: Floats | float, digits: int) -> Floats:
    """The values, rounded to so many significant digits in decimal."""
    rounded = np.array([float(f"{value:.{digits}g}") for value in np.ravel(values)])
    # Adding 0 turns -0 into 0.
    return np.asarray((rounded + 0.0).reshape(np.shape(values)))


def significant_with_gaps(values: Floats, digits: int) -> list[float | None]:
    """The same as a list that can be stored, with None for each NaN."""
    return [None if np.isnan(value) else value for value in significant(values, digits).tolist()]
