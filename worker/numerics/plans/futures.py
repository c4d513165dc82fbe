"""What a model offers so that plans can be compared on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from app.domain.notes import Note
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.plans.schedule import Schedule


@dataclass(frozen=True)
class Course:
    """What happens under one plan."""

    paths: Mapping[Series, Floats]  # run x day
    infections: Floats  # by run, over the horizon
    transmission: Floats  # by day: the median of the measures' combined effect
    rt_without_restrictions: Floats  # by run, on the last day
    counted: bool = False  # else the paths are expected counts, and the chance in whole people is added later


class Futures(Protocol):
    """One set of random draws, on which any number of plans can be run."""

    @property
    def inputs(self) -> Mapping[str, Floats]:
        """What is uncertain in the model itself, by run, under its name for readers."""

    @property
    def rt(self) -> Floats:
        """By run, at the origin."""

    def under(self, schedule: Schedule, progress: Callable[[float], None]) -> Course:
        """A slow model reports the share that is done."""


class Fitted(Protocol):
    """A region's fit. A model that takes measures has a function `fit(task)` that returns one."""

    @property
    def notes(self) -> Sequence[Note]: ...

    @property
    def past_log_rt(self) -> Floats:
        """By day of the history."""

    def futures(self, runs: int, horizon: int, generator: np.random.Generator) -> Futures: ...
