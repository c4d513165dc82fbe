"""People and their groups, after Krivorotko and Kabanikhin (2021). Within a group, all meet all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from app.domain.agents import DEFAULT_AGES, agents_for
from app.domain.regions import AgeBand
from worker.numerics.arrays import Floats
from worker.numerics.models.agents.layout import (
    BAND_SHIFT,
    BANDS,
    COMMUNITY,
    HOME,
    LARGEST_GROUP,
    PLACE,
    SIZE_BITS,
    Counts,
    Network,
    Words,
)

# Means of the groups' Poisson sizes; a group of none does not count.
HOUSEHOLD_SIZE, CLASS_SIZE, WORKPLACE_SIZE, COMMUNITY_SIZE = 2.6, 20, 8, 20
SCHOOL_AGES, WORKING_AGES, ADULT_AGE = range(6, 22), range(22, 66), 18
YEARS = 10 * BANDS


@dataclass(frozen=True)
class Population:
    network: Network
    people: Words  # before any infection
    scale: float  # people per agent

    @cached_property
    def by_band(self) -> Floats:
        return np.asarray(np.bincount(self.people >> BAND_SHIFT, minlength=BANDS) * self.scale)


@lru_cache(1)
def population_of(people: int, ages: tuple[AgeBand, ...] = ()) -> Population:
    """The same for the same arguments. `ages` give only the shares."""
    agents, generator = agents_for(people), np.random.default_rng(0)
    groups = np.zeros((agents, 3), dtype=np.uint32)
    sizes = _sizes(agents, HOUSEHOLD_SIZE, generator)
    groups[:, HOME] = _packed(sizes, 0)
    years = _with_an_adult_each(shares_by_year(ages), sizes, generator)
    # Pupils are sorted by age, and everyone is in random order within it.
    shuffled = generator.permutation(np.arange(agents, dtype=np.int32))
    youngest_first = shuffled[np.argsort(years[shuffled], kind="stable")]
    edges = np.r_[0, np.bincount(years, minlength=YEARS).cumsum()]
    classes = [youngest_first[edges[year] : edges[year + 1]] for year in SCHOOL_AGES]
    workers = generator.permutation(youngest_first[edges[WORKING_AGES.start] : edges[WORKING_AGES.stop]])
    everyone = generator.permutation(shuffled)
    parts = [(pupils, PLACE, CLASS_SIZE) for pupils in classes]
    parts += [(workers, PLACE, WORKPLACE_SIZE), (everyone, COMMUNITY, COMMUNITY_SIZE)]
    first = 0
    for members, column, mean in parts:
        groups[members, column] = _packed(_sizes(len(members), mean, generator), first)
        first += len(members)
    network = Network(
        groups,
        np.concatenate([part[0] for part in parts]),
        youngest_first[::-1].copy(),
        sum(map(len, classes)),
    )
    return Population(network, (years // 10).astype(np.uint32) << np.uint32(BAND_SHIFT), people / agents)


def shares_by_year(ages: Sequence[AgeBand]) -> Floats:
    """Within each of a region's bands, the years are shared as in the default population."""
    shares = np.repeat(DEFAULT_AGES, 10).astype(float)
    if any(band.people for band in ages):
        # Bands that begin after the last year join it.
        firsts = np.minimum([band.first for band in ages], YEARS - 1)
        band_of = np.searchsorted(np.unique(firsts), np.arange(YEARS), side="right") - 1
        given = np.bincount(band_of[firsts], [band.people for band in ages])
        shares *= (given / np.bincount(band_of, shares))[band_of]
    return np.asarray(shares / shares.sum())


def _sizes(agents: int, mean: float, generator: np.random.Generator) -> Counts:
    sizes = generator.poisson(mean, int(agents / mean * 1.1) + 100).clip(max=LARGEST_GROUP)
    ends = sizes.cumsum().clip(max=agents)
    sizes = np.diff(ends, prepend=0)
    return np.asarray(sizes[sizes > 0], dtype=np.int32)


def _packed(sizes: Counts, first: int) -> Words:
    """Each member's word for their group."""
    starts = first + sizes.cumsum() - sizes
    return np.repeat((starts << SIZE_BITS | sizes).astype(np.uint32), sizes)


def _with_an_adult_each(shares: Floats, sizes: Counts, generator: np.random.Generator) -> Counts:
    """Each agent's age in years. A household's first member is an adult, as long as there are any."""
    agents = int(sizes.sum())
    counts = np.diff((shares.cumsum() * agents).round().astype(int), prepend=0)
    drawn = generator.permutation(np.repeat(np.arange(YEARS, dtype=np.uint8), counts))
    adults = np.flatnonzero(drawn >= ADULT_AGE)[: len(sizes)]
    is_head = np.zeros(agents, dtype=bool)
    is_head[(sizes.cumsum() - sizes)[: len(adults)]] = True
    years = np.empty_like(drawn)
    years[is_head], years[~is_head] = drawn[adults], generator.permutation(np.delete(drawn, adults))
    return years
