"""A fitted region: its windows, each series' reporting scale, and the spread that past errors call for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.diseases import Preset
from app.domain.notes import Caveat, Note
from app.domain.series import FORECAST_SERIES, Series
from worker.numerics.arrays import Floats
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.hindcasts import Hindcasts
from worker.numerics.models.compartments.rt_fit import WindowFits
from worker.numerics.models.compartments.scenarios import CompartmentFutures
from worker.numerics.models.compartments.simulate import Start, draw_start
from worker.numerics.observation.ascertainment import Ascertainment, filter_ascertainment
from worker.numerics.observation.unobserved import assumed_scales
from worker.numerics.projection import Task

MIN_HINDCASTS = 4
SHORT_HISTORY_SPREAD = 1.3
GUIDE_DAYS, GUIDE_COUNT = 56, 10


@dataclass(frozen=True)
class Calibration:
    epidemic: Epidemic
    windows: WindowFits
    preset: Preset
    spread: float
    scales: Mapping[Series, tuple[Ascertainment, float]]  # each with its own spread
    fitted: Mapping[Series, Floats]  # by day of the history
    guides: Sequence[Series]  # those with enough counts to say something of the unreported ones
    notes: Sequence[Note]
    record: Mapping[Series, Floats]

    @classmethod
    def of(cls, task: Task, epidemic: Epidemic, windows: WindowFits, notes: Sequence[Note] = ()) -> Self:
        hindcasts = Hindcasts.of(epidemic, windows)
        spread, errors = hindcasts.lead_spread(epidemic)
        if len(hindcasts.ends) < MIN_HINDCASTS:
            spread = max(spread, 1) * SHORT_HISTORY_SPREAD
            notes = [*notes, Note(code=Caveat.SHORT_HISTORY)]
        scales, fitted, record = {}, {}, {epidemic.target_series: errors}
        for series, reports in task.usable.reports.items():
            past = windows.blended(windows.readings[series])
            if series is epidemic.target_series:
                fitted[series] = past * epidemic.reported_share
                scales[series] = filter_ascertainment(reports, fitted[series], trending=False), 1.0
            else:
                scale = filter_ascertainment(reports, past)
                fitted[series] = past * np.exp(scale.mean[:, 0])
                own_spread, record[series] = hindcasts.scale_spread(series, reports, scale, past, spread)
                scales[series] = scale, own_spread
        recent = {series: np.nansum(one.daily[-GUIDE_DAYS:]) for series, one in task.usable.reports.items()}
        guides = [
            series for series in recent if series is epidemic.target_series or recent[series] >= GUIDE_COUNT
        ]
        return cls(
            epidemic, windows, task.history.disease.preset, spread, scales, fitted, guides, notes, record
        )

    @property
    def past_log_rt(self) -> Floats:
        return self.windows.blended(self.windows.log_rt)

    def draw(
        self, runs: int, horizon: int, generator: np.random.Generator
    ) -> tuple[Start, dict[Series, Floats]]:
        """Where each run starts, and its reports per unit of the model's reading (day x run)."""
        for_start, for_assumed, *for_series = generator.spawn(2 + len(FORECAST_SERIES))
        last = np.array([len(self.windows.days) - 1])
        start = draw_start(self.epidemic, self.windows, last, runs, horizon, self.spread, for_start)
        first_day, factors = start.first_day, {}
        for series, (scale, spread) in self.scales.items():
            # Another series' own reports fix where it starts, however unsure the fit is of that.
            anchor = np.median(first_day[series] / start.undetected) / first_day[series]
            if series is self.epidemic.target_series:
                anchor = self.epidemic.reported_share[-1] / start.undetected
            factors[series] = anchor * scale.draw(
                horizon, runs, spread, for_series[FORECAST_SERIES.index(series)]
            )
        usual = np.sqrt(self.preset.detected_share_low.value * self.preset.detected_share_high.value)
        return start, factors | assumed_scales(
            first_day, factors, self.guides, self.preset, usual / start.undetected, for_assumed
        )

    def futures(self, runs: int, horizon: int, generator: np.random.Generator) -> CompartmentFutures:
        return CompartmentFutures(*self.draw(runs, horizon, generator))
