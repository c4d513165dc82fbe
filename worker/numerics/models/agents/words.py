"""Kernels that read and write the packed words that `layout` describes."""

from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.compiled import kernel


@kernel
def band_of(word: int) -> int:
    """The age band in a person's word, or in a case's traits."""
    return word >> at.BAND_SHIFT & at.BAND_BITS


@kernel
def is_susceptible(word: int, day: int) -> bool:
    """Whether the person with this word can be infected on this day."""
    return word & at.DAY_BITS <= day


@kernel
def infected(word: int) -> int:
    """A person's word once they are infected: one infection more, and no longer susceptible."""
    count_bits = at.INFECTIONS_BITS << at.INFECTIONS_SHIFT
    count = (word + (1 << at.INFECTIONS_SHIFT)) & count_bits
    return word & ~count_bits | count | at.NEVER


@kernel
def quarantine_end(word: int) -> int:
    """The first day after the person's last quarantine; 0 if they have had none."""
    return word >> at.QUARANTINE_SHIFT & at.DAY_BITS
