"""Common random numbers: each follows from who and what it is for, and not from the order of drawing.

So two plans give a person the same illness and the same contacts, and a run has no generator to save.
One draw of 63 bits holds three independent numbers: a `rank` (bits 0-11), a `uniform` (12-35) and a `choice`.
"""

import numpy as np

from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.compiled import kernel

# What a number is for. The clocks before `at.CALENDAR` are the purposes 0 to 3.
FOR_PROGRESSION = 4
FOR_TRAITS = 5
FOR_TRACING = 6
FOR_IMPORT = 7
FOR_DOSE = 8

UNIFORM_WIDTH = 24
CHOICE_SHIFT = at.RANK_WIDTH + UNIFORM_WIDTH
CHOICE_WIDTH = 63 - CHOICE_SHIFT


@kernel
def draw(seed: int, subject: int, purpose: int, number: int) -> int:
    """63 bits of SplitMix64 (Steele et al. 2014): the `number`th draw for this subject and purpose.

    The subject is an infection, an agent or a day. The multipliers and shifts are those of the algorithm.
    """
    position = np.uint64((subject << 32) + (purpose << 28) + number)
    bits = np.uint64(seed) + position * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def infection_id(agent: int, word: int) -> int:
    """Names one infection of one agent, so that a reinfection takes another course."""
    return agent << 2 | (word >> at.INFECTIONS_SHIFT & at.INFECTIONS_BITS)


@kernel
def rank(bits: int) -> int:
    """An index into a table of equally likely values."""
    return bits & at.RANK_BITS


@kernel
def uniform(bits: int) -> np.float32:
    """A number from 0 up to, but not including, 1."""
    whole = bits >> at.RANK_WIDTH & ((1 << UNIFORM_WIDTH) - 1)
    return np.float32(whole) * np.float32(2.0**-UNIFORM_WIDTH)


@kernel
def choice(bits: int, among: int) -> int:
    """A whole number from 0 to `among - 1`."""
    return (bits >> CHOICE_SHIFT) * among >> CHOICE_WIDTH
