"""Spreads work that releases the GIL over the processor's cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# The worker has checked this setting before it loads the numerics.
THREADS = int(os.environ.get("EPIHORIZON_THREADS") or 0) or min(os.cpu_count() or 1, 8)
_POOL_NAME = "numerics"
_pool = ThreadPoolExecutor(THREADS, _POOL_NAME)


def in_chunks(work: Callable[[int, int], None], size: int, smallest: int) -> None:
    """Call `work(first, stop)` on pieces of `range(size)`. Results must not depend on the cut."""
    pieces = 1 if _inside() else max(1, min(THREADS, size // smallest))
    edges = [size * piece // pieces for piece in range(pieces + 1)]
    others = [_pool.submit(work, edges[piece], edges[piece + 1]) for piece in range(1, pieces)]
    work(edges[0], edges[1])
    for other in others:
        other.result()


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """A single item is done here, so that its own work can still be spread."""
    return list(map(work, items) if len(items) == 1 or _inside() else _pool.map(work, items))


def _inside() -> bool:
    """Work that is already spread over the cores is not cut again."""
    return threading.current_thread().name.startswith(_POOL_NAME)
