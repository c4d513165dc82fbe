"""The papers' results, recomputed with the product's own numerics.

Each module here has a `TITLE` and `rows(data)`, where `data` is the folder of the public files. The runner
finds the modules by itself.
"""

from typing import NamedTuple

UNEXPLAINED = "Unexplained"


class Row(NamedTuple):
    what: str
    printed: str
    recomputed: str
    reason: str  # for the difference; empty if there is none


def explained(reason: str, holds: bool) -> str:
    """A reason stands only while the recomputed figure bears it out."""
    return reason if holds else UNEXPLAINED
