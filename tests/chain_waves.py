"""Waves with known checkpoints."""

import numpy as np


def slowing(*checkpoints, days=120):
    """Daily cases whose growth falls linearly, and last reaches 20, 10, 5 and 2% on these days."""
    growth = np.interp(np.arange(days), [*checkpoints, days], [0.201, 0.1005, 0.0502, 0.0201, 0.005])
    growth[: checkpoints[0] + 1] = 0.201
    return np.diff(2_000 * np.cumprod(1 + growth) / 1.2 ** checkpoints[0], prepend=0)
