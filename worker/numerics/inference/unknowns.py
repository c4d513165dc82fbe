"""Named parameters with bounds, and the unit cube in which they are searched."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from worker.numerics.arrays import Floats

# All of these are assumptions about where in its range a parameter is likely to be.
# A range that starts at 0 is searched as if it spanned this factor, since small rates matter as much...
SPAN_FROM_ZERO = 100.0
# ...if the guess lies within this lowest share of it. Otherwise it is searched evenly.
SMALL_GUESS = 1 / 3
MAX_SPAN = 1e9
# An even scale is the limit of the bent one, whose formula cannot take a bend of exactly 0.
NO_BEND = 1e-9


@dataclass(frozen=True)
class Unknown:
    """A model's parameter, a number of people at the start (`E0`) or a reporting scale."""

    name: str
    guess: float
    low: float
    high: float

    @property
    def bend(self) -> float:
        """The log of the factor by which the search's steps grow from one end of the range to the other."""
        if self.low > 0:
            return float(np.log(min(self.high / self.low, MAX_SPAN)))
        return float(np.log(SPAN_FROM_ZERO)) if self.guess < SMALL_GUESS * self.high else NO_BEND


class UnitCube:
    """Coordinates u from 0 to 1 for some unknowns, which put them all on one scale for the optimisers:

        value = low + (high - low) (exp(bend u) - 1) / (exp(bend) - 1)

    For a positive `low` this is a logarithmic scale. The last axis of every array is the unknown.
    """

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.low = np.array([unknown.low for unknown in unknowns], dtype=float)
        self.width = np.array([unknown.high - unknown.low for unknown in unknowns], dtype=float)
        self.bend = np.array([unknown.bend for unknown in unknowns])

    def values_at(self, points: Floats) -> Floats:
        """The unknowns in their own units, at `points` of the cube."""
        return np.asarray(self.low + self.width * np.expm1(self.bend * points) / np.expm1(self.bend))

    def points_of(self, values: Floats) -> Floats:
        """The points of the cube for `values`. One that is out of bounds goes to the nearer bound."""
        share = ((values - self.low) / self.width).clip(0, 1)
        return np.asarray(np.log1p(share * np.expm1(self.bend)) / self.bend)

    def pace_at(self, points: Floats) -> Floats:
        """How fast each unknown changes along its coordinate: the derivative of `values_at`."""
        return np.asarray(self.width * self.bend * np.exp(self.bend * points) / np.expm1(self.bend))
