"""The short way to write a model that takes no measures: one function that samples future reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from app.domain.notes import Note
from app.domain.planning.plans import Baseline
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.interfaces import Estimates, Fit, ModelInput, Progress, Trajectories
from worker.numerics.models.draws import ModelDraws
from worker.numerics.plans.schedule import Schedule

# Takes the input, runs, days and a generator. Returns each series as it would be reported, run x day.
Sample = Callable[[ModelInput, int, int, Generator], Mapping[Series, Floats]]

# A week that is centred on a day reaches this far to each side.
HALF_WEEK = 3


@dataclass(frozen=True)
class SampledFit(Fit):
    """A model whose `sample` both learns from the history and continues it."""

    data: ModelInput
    sample: Sample
    notes: Sequence[Note] = ()

    def draw(self, runs: int, horizon: int, generator: Generator) -> "SampledDraws":
        """Sample the runs."""
        return SampledDraws(self, runs, horizon, generator)


class SampledDraws(ModelDraws):
    """Runs that already hold the noise of reporting."""

    def __init__(self, fit: SampledFit, runs: int, horizon: int, generator: Generator) -> None:
        super().__init__(fit.data, runs, horizon, generator)
        self._notes = fit.notes
        self._samples = fit.sample(fit.data, runs, horizon + HALF_WEEK, generator)

    @cached_property
    def estimates(self) -> Estimates:
        """Only the model's notes."""
        return Estimates(notes=self._notes)

    def latent_course(self, schedule: Schedule, baseline: Baseline, progress: Progress) -> Trajectories:
        """The samples themselves, and smoothed ones for an ensemble, which adds its own noise."""
        paths = {series: runs[:, :-HALF_WEEK, None] for series, runs in self._samples.items()}
        reported = [series for series in self.data.cleaned.reports if series in paths]
        return Trajectories(paths, {series: self._smoothed(series)[..., None] for series in reported})

    def _smoothed(self, series: Series) -> Floats:
        """Run x day. A flow's centred weekly mean is free of the weekday's rhythm and of most noise."""
        samples = self._samples[series]
        if not series.is_flow:
            return samples[:, :-HALF_WEEK]
        reports = self.data.cleaned.reports[series]
        last_days = np.nan_to_num(reports.by_day[-HALF_WEEK:], nan=reports.recent_level).clip(min=0)
        before = np.broadcast_to(last_days[:, None], (HALF_WEEK, len(samples)))
        by_day = np.vstack([before, samples.T])
        return np.asarray(sliding_window_view(by_day, 7, axis=0).mean(axis=-1).T)
