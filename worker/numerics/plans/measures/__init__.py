"""One module per kind of `app.domain.planning.measures`, with `apply(effects, acting)`.

One that limits people's lives adds `restricts(values, isolation_index)`, and one that acts late
`delay(values)`.
"""

from importlib import import_module
from types import ModuleType


def module_of(kind: str) -> ModuleType:
    """The module that applies measures of this kind."""
    return import_module(f"{__name__}.{kind}")
