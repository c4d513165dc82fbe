"""What every forecast model takes and returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from app.domain.notes import Note
from app.domain.results import AgentReport
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.data.fit_data import CleanedData
from worker.numerics.data.history import History
from worker.numerics.data.peers import PeerPool

RECORD_WEEKS, RECORD_LEADS = 40, 3


@dataclass(frozen=True)
class Projection:
    """Trajectories, and what the model made of the past. Bands and risks are computed elsewhere."""

    paths: Mapping[Series, Floats]  # run x day, from the day after the origin
    fitted: Mapping[Series, Floats] = field(default_factory=dict)  # by day of the history, NaN where none
    past_log_rt: tuple[Floats, Floats] | None = None  # mean and standard deviation by day of the history
    attack_rate: Floats | None = None  # by run: infections so far per person
    notes: Sequence[Note] = ()
    # The rest is for members of the ensemble. The paths without the noise and rhythm of reporting:
    expected: Mapping[Series, Floats] = field(default_factory=dict)
    # Errors on the log weekly level of forecasts made 1, 2, ... weeks ago (week x lead); NaN where unknown:
    record: Mapping[Series, Floats] = field(default_factory=dict)
    weights: Mapping[Series, dict[str, float]] = field(default_factory=dict)  # of an ensemble's members
    agents: AgentReport | None = None


class CheckpointStore(Protocol):
    """Where a slow model keeps finished parts of its fit, each under a digest of all that it depends on."""

    def get(self, key: str, /) -> str | None: ...

    def __setitem__(self, key: str, value: str, /) -> None: ...


@dataclass(frozen=True)
class Task:
    history: History
    usable: CleanedData
    horizon: int
    runs: int
    fit: str
    progress: Callable[[float], None]  # slow models report the share that is done
    pool: PeerPool
    code: str  # the region's, in the pool
    covariates: Mapping[Series, Floats]  # for the horizon and one day more; those not here are held
    shelf: CheckpointStore = field(default_factory=dict[str, str])


class Model(Protocol):
    def __call__(self, task: Task, generator: np.random.Generator) -> Projection:
        """A longer horizon must not change the earlier days: draw day by day, one generator per use."""
