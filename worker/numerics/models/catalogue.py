"""Finds the code of an entry of `app.domain.models`. A model is loaded only when it is asked for."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, cast

from worker.numerics.interfaces import Model
from worker.numerics.models.compartments.declared import Declared

if TYPE_CHECKING:
    from worker.numerics.models.statistical.timeseries import Extend


def find_model(name: str) -> Model:
    """The module of that name, or else the compartments that the entry declares."""
    module = _module_of(name)
    return cast(Model, module) if module else Declared(name)


def extension_of(name: str) -> "Extend":
    """The method by which a time-series model carries any series forward."""
    module = _module_of(name)
    assert module, f"The model {name} has no module"
    return cast("Extend", module.extend)


def _module_of(name: str) -> ModuleType | None:
    """A model is one module, or a folder with `model.py`."""
    stem = name.replace("-", "_")
    for place in (f"statistical.{stem}", f"compartments.{stem}", stem):
        if found := find_spec(f"{__package__}.{place}"):
            is_folder = bool(found.submodule_search_locations)
            return import_module(f"{found.name}.model" if is_folder else found.name)
    return None
