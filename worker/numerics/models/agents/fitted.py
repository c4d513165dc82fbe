"""A region as the agents have it: the simulated histories that fit, and each series' ascertainment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.agents import agents_for
from app.domain.notes import Caveat, Note
from app.domain.results import AgentReport
from app.domain.series import FORECAST_SERIES, Series
from app.domain.text import number, rough
from worker.numerics.arrays import Floats
from worker.numerics.data.history import History
from worker.numerics.models.agents.futures import AgentFutures
from worker.numerics.models.agents.readings import WEEK, centred_mean, readings_of
from worker.numerics.models.agents.report import report_of
from worker.numerics.models.agents.reporting import Reporting
from worker.numerics.models.agents.runs import DAYS_BEFORE, Runs
from worker.numerics.models.agents.staged_calibration import CalibratedHistory, calibrate
from worker.numerics.models.agents.targets import LEAD_IN_DAYS, relative_error
from worker.numerics.models.compartments import seir_hcd
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.observation.ascertainment import Ascertainment, filter_ascertainment
from worker.numerics.observation.unobserved import assumed_scales
from worker.numerics.projection import Task

# The numbers here are our assumptions.
# A history is dropped if its last stage misses the cases by this share, and by so many times the best's miss.
POOR_FIT_ERROR = 0.15
POOR_FIT_RATIO = 2
# Deaths are few, so their level is read from a longer stretch than a week.
SMOOTHING_DAYS = {Series.DEATHS: 15}
# Added to each day's reading, in people, so that reports can be divided by it.
MIN_READING = 0.01


@dataclass(frozen=True)
class AgentFit:
    """The agents, calibrated to a region up to its origin."""

    histories: Sequence[CalibratedHistory]
    compartments: Calibration  # its past errors set the spread, since replaying the agents would take hours
    readings: Mapping[Series, Floats]  # by day of the history: the histories' smoothed mean, in people
    scales: Mapping[Series, Ascertainment]  # of the reported series
    report: AgentReport
    notes: Sequence[Note]

    @classmethod
    def of(cls, task: Task, progress: Callable[[float], None]) -> Self:
        """Calibrates the stages that are not stored yet, and keeps the histories that follow the cases."""
        stages, calibrated = calibrate(task.history, task.usable, task.shelf, progress)
        errors = [_error_in_cases(member) for member in calibrated]
        tolerated = max(POOR_FIT_ERROR, POOR_FIT_RATIO * min(errors))
        histories = [member for member, error in zip(calibrated, errors, strict=True) if error <= tolerated]
        readings = _smooth_readings(histories)
        scales = {
            series: filter_ascertainment(reports, readings[series], trending=series is not Series.CASES)
            for series, reports in task.usable.reports.items()
        }
        report = report_of(task.history, stages, histories)
        compartments = seir_hcd.fit(task)
        notes = [*_notes(task.history, min(errors)), *compartments.notes]
        return cls(histories, compartments, readings, scales, report, notes)

    @property
    def log_rts(self) -> Floats:
        """Simulated history x day of the history."""
        return np.array([member.at_origin.log_rt()[LEAD_IN_DAYS:] for member in self.histories])

    @property
    def past_log_rt(self) -> Floats:
        """By day of the history, the mean of the simulated histories."""
        return np.asarray(self.log_rts.mean(axis=0))

    def draw(self, runs: int, days: int, generator: np.random.Generator) -> tuple[Runs, Reporting]:
        """The random numbers of so many runs and days: of the epidemic, and of its reporting."""
        for_runs, for_assumed, *for_series = generator.spawn(2 + len(FORECAST_SERIES))
        factors = {}
        for series, scale in self.scales.items():
            _scale, spread = self.compartments.scales[series]
            factors[series] = scale.draw(days, runs, spread, for_series[FORECAST_SERIES.index(series)])
        levels = {series: np.full(runs, reading[-1]) for series, reading in self.readings.items()}
        assumed = assumed_scales(
            levels, factors, self.compartments.guides, self.compartments.preset, np.ones(runs), for_assumed
        )
        recent = {series: float(self.readings[series][-DAYS_BEFORE:].sum()) for series in factors}
        drawn = Runs.draw(self.histories, runs, days, self.compartments.spread, for_runs)
        return drawn, Reporting(factors | assumed, recent)

    def futures(self, runs: int, horizon: int, generator: np.random.Generator) -> AgentFutures:
        """One set of draws, on which any number of plans can be run."""
        by_band = tuple(band.median + 1 for band in self.report.infections_by_age)
        return AgentFutures(*self.draw(runs, horizon, generator), self.report.shares, by_band)


def _error_in_cases(calibrated: CalibratedHistory) -> float:
    """The mean relative error of the cases' seven-day means in the last stage."""
    observed, simulated = calibrated.last_stage.means(calibrated.at_origin.tallies, Series.CASES)
    return relative_error(observed, simulated) or 0


def _notes(history: History, best_error: float) -> list[Note]:
    notes = []
    if not history.ages:
        notes.append(Note(code=Caveat.DEFAULT_AGES))
    agents = agents_for(history.population)
    if agents < history.population:
        people = number(history.population / agents, ".1f")
        notes.append(Note(code=Caveat.AGENTS_SCALED, values={"agents": rough(agents), "people": people}))
    if best_error > POOR_FIT_ERROR:
        notes.append(Note(code=Caveat.POOR_CALIBRATION, values={"percent": round(100 * best_error)}))
    return notes


def _smooth_readings(histories: Sequence[CalibratedHistory]) -> dict[Series, Floats]:
    """Each series by day of the history: the mean of the simulated histories, and of the days around it."""
    tallies = []
    for member in histories:
        # Each goes on for a week as on its last day, so that the last days' means are centred too.
        fitted = member.at_origin
        controls = np.tile(fitted.inputs[-1].controls()[-1], (WEEK, 1))
        week_ahead = fitted.world.copy().advance(controls, fitted.seed)
        tallies.append(np.vstack([fitted.tallies, week_ahead]))
    smooth = {}
    for series, readings in readings_of(np.array(tallies), histories[0].at_origin.people_per_agent).items():
        means = centred_mean(readings.mean(axis=0), SMOOTHING_DAYS.get(series, WEEK))
        smooth[series] = means[LEAD_IN_DAYS:-WEEK] + MIN_READING
    return smooth
