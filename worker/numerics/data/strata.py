"""The groups into which a population is divided, such as age bands or places, and how they mix."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.numerics.arrays import Floats


@dataclass(frozen=True)
class Strata:
    """Groups that together make up a region's population. One group, everybody, is the usual case.

    `contacts[i, j]` is how many people of stratum j one person of stratum i meets a day. Only the
    proportions matter, since the level of transmission is fitted.
    """

    labels: tuple[str, ...]
    people: Floats  # by stratum
    contacts: Floats  # stratum x stratum

    def __post_init__(self) -> None:
        count = len(self.labels)
        if self.people.shape != (count,) or self.contacts.shape != (count, count):
            raise ValueError(f"{count} strata need {count} populations and {count} x {count} contacts")
        if not (self.people > 0).all():
            raise ValueError("Every stratum needs people")
        if not (self.contacts >= 0).all() or not _all_connected(self.contacts):
            raise ValueError("Contacts cannot be negative, and must link every stratum with the others")

    @classmethod
    def whole(cls, population: int) -> Self:
        """One stratum that holds everybody."""
        return cls(("all",), np.array([float(population)]), np.ones((1, 1)))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def shares(self) -> Floats:
        """Each stratum's share of the population."""
        return np.asarray(self.people / self.people.sum())

    @property
    def mixing(self) -> Floats:
        """Stratum x stratum: how much an infectious person of j counts for someone in i.

        It is 1 everywhere if people mix at random. The scale leaves R0 as it is in one stratum.
        """
        largest_eigenvalue = np.abs(np.linalg.eigvals(self.contacts)).max()
        return np.asarray(self.contacts / self.shares / largest_eigenvalue)

    @property
    def infection_shares(self) -> Floats:
        """Each stratum's share of new infections, once an epidemic has settled into steady growth.

        This is the leading eigenvector of the next-generation matrix (Diekmann et al. 1990).
        """
        return _leading_eigenvector(self._next_generation)

    @property
    def rt_weights(self) -> Floats:
        """How much each stratum's susceptible share counts in Rt, to first order. They add up to 1."""
        reproductive_values = _leading_eigenvector(self._next_generation.T)
        weights = reproductive_values * self.infection_shares
        return np.asarray(weights / weights.sum())

    @property
    def _next_generation(self) -> Floats:
        return np.asarray(self.shares[:, None] * self.mixing)


def _leading_eigenvector(matrix: Floats) -> Floats:
    """Scaled to add up to 1."""
    values, vectors = np.linalg.eig(matrix)
    leading = np.abs(vectors[:, values.real.argmax()])
    return np.asarray(leading / leading.sum())


def _all_connected(contacts: Floats) -> bool:
    """Whether a chain of contacts leads from each stratum to every stratum."""
    met = contacts > 0
    reached = met
    for _step in range(len(contacts)):
        reached = reached | (reached @ met)
    return bool(reached.all())
