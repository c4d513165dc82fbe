"""How much a residual costs.

Each function rho takes z, the square of a residual in standard deviations, and is twice the negative log
likelihood up to a constant.
"""

from typing import Protocol

import numpy as np

from worker.numerics.arrays import Floats

# An assumption: the usual choice for robust regression (Lange, Little and Taylor 1989).
STUDENT_T_DF = 4.0


class LossFunction(Protocol):
    """The cost rho(z) of a squared residual z, and its derivative."""

    def cost(self, squared: Floats) -> Floats:
        """rho(z)."""

    def weight(self, squared: Floats) -> Floats:
        """rho'(z): the residual's weight in iteratively reweighted least squares."""


class Squares:
    """Gaussian errors: rho(z) = z."""

    def cost(self, squared: Floats) -> Floats:
        """z."""
        return squared

    def weight(self, squared: Floats) -> Floats:
        """1: every residual counts in full."""
        return np.ones_like(squared)


class StudentT:
    """Student's t with n degrees of freedom: rho(z) = (n + 1) log(1 + z / n).

    A stray report pulls the less, the further off it is.
    """

    def cost(self, squared: Floats) -> Floats:
        """(n + 1) log(1 + z / n)."""
        return (STUDENT_T_DF + 1) * np.log1p(squared / STUDENT_T_DF)

    def weight(self, squared: Floats) -> Floats:
        """(n + 1) / (n + z)."""
        return (STUDENT_T_DF + 1) / (STUDENT_T_DF + squared)


class PseudoHuber:
    """Squares near 0 and absolute values far off: rho(z) = 2 (sqrt(1 + z) - 1), SciPy's `soft_l1`."""

    def cost(self, squared: Floats) -> Floats:
        """2 (sqrt(1 + z) - 1)."""
        return np.asarray(2 * (np.sqrt(1 + squared) - 1))

    def weight(self, squared: Floats) -> Floats:
        """1 / sqrt(1 + z)."""
        return 1 / np.sqrt(1 + squared)


SQUARES = Squares()
STUDENT_T = StudentT()
PSEUDO_HUBER = PseudoHuber()
