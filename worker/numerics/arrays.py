"""Array types, and running means that pass over missing values."""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def ratio(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    """`top / bottom`, with `otherwise` where the bottom is not positive."""
    result = np.full(np.broadcast_shapes(top.shape, bottom.shape), otherwise, dtype=float)
    np.divide(top, bottom, out=result, where=bottom > 0)
    return result


def trailing_mean(values: Floats, length: int) -> Floats:
    """Mean of the values known among each entry and the `length - 1` before it; NaN where none is."""
    kernel = np.ones(length)
    total = np.convolve(np.nan_to_num(values), kernel)[: len(values)]
    return ratio(total, np.convolve(np.isfinite(values), kernel)[: len(values)])


def fading_sum(values: Floats, keep: float, start: float | Floats = 0.0) -> Floats:
    """Running sum along the first axis, of which the share `keep` is left after each step."""
    sums = accumulate(values, lambda total, value: keep * total + value, initial=start)
    return np.array(list(sums)[1:])


def fading_mean(values: Floats, memory: float, prior: float, prior_weight: float) -> Floats:
    """Running mean that forgets over `memory` entries and starts from a prior."""
    keep = 1 - 1 / memory
    return fading_sum(values, keep, prior * prior_weight) / fading_sum(
        np.ones(len(values)), keep, prior_weight
    )


def hold(values: Floats, otherwise: float) -> Floats:
    """Carry each value over the gap after it, and the first one back to the start."""
    known = np.isfinite(values)
    if not known.any():
        return np.full(len(values), otherwise, dtype=float)
    return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))]


def stretches(mask: Flags) -> list[list[int]]:
    """Start and stop of each stretch of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())
