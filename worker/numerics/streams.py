"""Random streams that are keyed by name, so that adding one moves no other's numbers."""

import zlib

import numpy as np
from numpy.random import Generator


def named_stream(parent: Generator, name: str) -> Generator:
    """A new generator that depends only on the seed of `parent` and on `name`.

    Asking twice gives the same numbers twice, whatever has been drawn from `parent` in between.
    """
    seed = parent.bit_generator.seed_seq
    assert isinstance(seed, np.random.SeedSequence)
    key = (*seed.spawn_key, zlib.crc32(name.encode()))
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=key))
