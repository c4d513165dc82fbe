"""Random numbers that follow from who and what they are for, and not from the order in which they are drawn.

So two plans give a person the same illness and the same contacts, and a run has no generator to save.
"""

import numpy as np

from worker.numerics.models.agents.compiled import kernel
from worker.numerics.models.agents.layout import INFECTIONS_SHIFT

# What a number is for. The clocks before `CALENDAR` are purposes too.
FOR_COURSE, FOR_TRAITS, FOR_TRACING, FOR_IMPORT, FOR_DOSE = range(4, 9)


@kernel
def draw(seed: int, subject: int, purpose: int, number: int) -> int:
    """63 bits of SplitMix64 (Steele et al. 2014), at a position made of the arguments."""
    position = np.uint64((subject << 32) + (purpose << 28) + number)
    bits = np.uint64(seed) + position * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def illness(agent: int, word: int) -> int:
    """Names one infection of one agent, so that a reinfection takes another course."""
    return agent << 2 | (word >> INFECTIONS_SHIFT & 3)


@kernel
def rank(bits: int) -> int:
    """An index into a table of equally likely values. It shares no bits with `uniform` and `choice`."""
    return bits & 4095


@kernel
def uniform(bits: int) -> np.float32:
    return np.float32(bits >> 12 & 0xFFFFFF) * np.float32(2.0**-24)


@kernel
def choice(bits: int, among: int) -> int:
    return (bits >> 36) * among >> 27
