"""A region as the agents have it: the histories that fit, and each series' reporting scale."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.agents import agents_for
from app.domain.notes import Caveat, Note
from app.domain.results import AgentReport
from app.domain.series import FORECAST_SERIES, Series
from app.domain.text import rough
from worker.numerics.arrays import Floats
from worker.numerics.models.agents.futures import AgentFutures
from worker.numerics.models.agents.readings import centred, readings_of
from worker.numerics.models.agents.report import report_of
from worker.numerics.models.agents.reporting import Reporting
from worker.numerics.models.agents.runs import DAYS_BEFORE, Runs
from worker.numerics.models.agents.stage_objective import Fitting
from worker.numerics.models.agents.staged_calibration import calibrate
from worker.numerics.models.agents.stages import Past
from worker.numerics.models.agents.targets import LEAD_IN_DAYS, relative_error
from worker.numerics.models.compartments import seir_hcd
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.observation.ascertainment import Ascertainment, filter_ascertainment
from worker.numerics.observation.unobserved import assumed_scales
from worker.numerics.projection import Task

# A history is dropped if its last stage misses the cases by this much, and by twice as much as the best.
POOR_FIT = 0.15
# Deaths are few, so their level is read from a longer stretch.
SMOOTHING_DAYS = {Series.DEATHS: 15}


@dataclass(frozen=True)
class AgentFit:
    histories: Sequence[tuple[Fitting, Past]]
    compartments: Calibration  # its past errors set the spread, since replaying the agents would take hours
    readings: Mapping[Series, Floats]  # by day of the history: the histories' smoothed mean
    scales: Mapping[Series, Ascertainment]
    report: AgentReport
    notes: Sequence[Note]

    @classmethod
    def of(cls, task: Task, progress: Callable[[float], None]) -> Self:
        found, history = calibrate(task, progress), task.history
        both = list(zip(found.last, found.ends, strict=True))
        errors = [relative_error(*fitting.means(end.tallies, Series.CASES)) or 0 for fitting, end in both]
        histories = [
            one for one, error in zip(both, errors, strict=True) if error <= max(POOR_FIT, 2 * min(errors))
        ]
        readings = _smooth_readings([end for _fitting, end in histories])
        scales = {
            series: filter_ascertainment(reports, readings[series], trending=series is not Series.CASES)
            for series, reports in task.usable.reports.items()
        }
        report = report_of(history, found.stages, histories)
        notes = [Note(code=Caveat.DEFAULT_AGES)] * (not history.ages)
        if agents_for(history.population) < history.population:
            people = f"{history.population / report.agents:.1f}"
            notes.append(
                Note(code=Caveat.AGENTS_SCALED, values={"agents": rough(report.agents), "people": people})
            )
        if min(errors) > POOR_FIT:
            notes.append(Note(code=Caveat.POOR_CALIBRATION, values={"percent": round(100 * min(errors))}))
        compartments = seir_hcd.fit(task)
        return cls(histories, compartments, readings, scales, report, [*notes, *compartments.notes])

    @property
    def log_rts(self) -> Floats:
        """History x day of the history."""
        return np.array([end.log_rt()[LEAD_IN_DAYS:] for _fitting, end in self.histories])

    @property
    def past_log_rt(self) -> Floats:
        return np.asarray(self.log_rts.mean(axis=0))

    def draw(self, runs: int, days: int, generator: np.random.Generator) -> tuple[Runs, Reporting]:
        for_runs, for_assumed, *for_series = generator.spawn(2 + len(FORECAST_SERIES))
        factors = {
            series: scale.draw(
                days, runs, self.compartments.scales[series][1], for_series[FORECAST_SERIES.index(series)]
            )
            for series, scale in self.scales.items()
        }
        levels = {series: np.full(runs, reading[-1]) for series, reading in self.readings.items()}
        guides, preset = self.compartments.guides, self.compartments.preset
        assumed = assumed_scales(levels, factors, guides, preset, np.ones(runs), for_assumed)
        recent = {series: float(self.readings[series][-DAYS_BEFORE:].sum()) for series in factors}
        drawn = Runs.of(self.histories, runs, days, self.compartments.spread, for_runs)
        return drawn, Reporting(factors | assumed, recent)

    def futures(self, runs: int, horizon: int, generator: np.random.Generator) -> AgentFutures:
        by_band = tuple(one.median + 1 for one in self.report.infections_by_age)
        return AgentFutures(*self.draw(runs, horizon, generator), self.report.shares, by_band)


def _smooth_readings(ends: Sequence[Past]) -> dict[Series, Floats]:
    """The histories go on for a week, so that the last days' means are centred too."""
    longer = [
        np.vstack([end.tallies, end.world.copy().advance(end.inputs[-1].controls()[[-1] * 7], end.seed)])
        for end in ends
    ]
    readings = readings_of(np.array(longer), ends[0].world.population.scale)
    return {
        series: centred(values.mean(axis=0), SMOOTHING_DAYS.get(series, 7))[LEAD_IN_DAYS:-7] + 0.01
        for series, values in readings.items()
    }
