"""One module per entry of `app.domain.models`, with `project`, and `fit` if it takes measures."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from app.domain.models import MODELS
from app.domain.requests import ModelRequest
from app.domain.series import FORECAST_SERIES, Series
from worker.numerics.arrays import Floats
from worker.numerics.data.fit_data import clean_history
from worker.numerics.data.history import History
from worker.numerics.data.peers import Peer, PeerPool
from worker.numerics.models.compartments.declared import Declared
from worker.numerics.plans.futures import Fitted
from worker.numerics.projection import CheckpointStore, Model, Projection, Task

# The outlook looks this far ahead, whatever the horizon.
OUTLOOK_DAYS = 14
COVARIATE_RUNS = 500


def run_model(
    history: History,
    request: ModelRequest,
    progress: Callable[[float], None] = lambda _share: None,
    among: tuple[PeerPool, str] | None = None,
    shelf: CheckpointStore | None = None,
) -> tuple[Task, Projection]:
    """`among` is a pool and the region's code in it; without one the region is alone."""
    model: Model = module_of(request.model).project
    task = _task(history, request, max(request.horizon, OUTLOOK_DAYS), progress, among, shelf)
    projection = model(task, np.random.default_rng(request.seed))
    for series, paths in projection.paths.items():
        if series in FORECAST_SERIES:
            # A reporting scale or its noise can carry a wild run past the number of people there are.
            paths.clip(max=history.population, out=paths)
    return task, projection


def fit_model(
    history: History,
    request: ModelRequest,
    progress: Callable[[float], None],
    shelf: CheckpointStore | None = None,
) -> tuple[Task, Fitted]:
    task = _task(history, request, request.horizon, progress, None, shelf)
    return task, module_of(request.model).fit(task)


def _task(
    history: History,
    request: ModelRequest,
    horizon: int,
    progress: Callable[[float], None],
    among: tuple[PeerPool, str] | None,
    shelf: CheckpointStore | None,
) -> Task:
    pool, code = among or (PeerPool({"": Peer.of(history)}), "")
    usable = clean_history(history if MODELS[request.model].as_reported else pool.completed(code, history))
    covariates = (
        _extended(history, request.covariates, horizon + 1, request.seed) if request.covariates else {}
    )
    return Task(
        history,
        usable,
        horizon,
        request.runs,
        request.fit,
        progress,
        pool,
        code,
        covariates,
        {} if shelf is None else shelf,
    )


def _extended(history: History, model: str, days: int, seed: int) -> dict[Series, Floats]:
    """The medians, since the members' own bands already hold the errors of holding a covariate."""
    from worker.numerics.models.statistical.timeseries import extended

    found = {
        series: extended(
            history, module_of(model).extend, series, days, COVARIATE_RUNS, np.random.default_rng(seed)
        )
        for series in (Series.ISOLATION_INDEX, Series.ASYMPTOMATIC_SHARE)
    }
    return {series: np.median(paths, axis=0) for series, paths in found.items() if paths is not None}


def module_of(model: str) -> Any:
    """A compartment model needs no module of its own."""
    name = model.replace("-", "_")
    for place in (f"statistical.{name}", f"compartments.{name}", name):
        if found := find_spec(f"{__name__}.{place}"):
            return import_module(f"{found.name}.model" if found.submodule_search_locations else found.name)
    return Declared(model)
