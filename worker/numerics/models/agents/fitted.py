"""A region as the agents have it: the simulated histories that fit, and each series' ascertainment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from app.domain.agents import agents_for
from app.domain.notes import Caveat, Note
from app.domain.results import AgentReport
from app.domain.series import Series
from app.domain.text import number, rough
from worker.numerics.arrays import Floats
from worker.numerics.data.history import History
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.agents.draws import AgentDraws
from worker.numerics.models.agents.readings import WEEK, centred_mean, readings_of
from worker.numerics.models.agents.report import report_of
from worker.numerics.models.agents.staged_calibration import CalibratedHistory, calibrate
from worker.numerics.models.agents.targets import LEAD_IN_DAYS, relative_error
from worker.numerics.models.agents.testing_volume import multiples_of_tests
from worker.numerics.models.compartments import seir_hcd
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.observation.ascertainment import Ascertainment, filter_ascertainment
from worker.numerics.plans.effects import SETTINGS

# The numbers here are our assumptions.
# A history is dropped if its last stage misses the cases by this share, and by so many times the best's miss.
POOR_FIT_ERROR = 0.15
POOR_FIT_RATIO = 2
# Deaths are few, so their level is read from a longer stretch than a week.
SMOOTHING_DAYS = {Series.DEATHS: 15}
# Added to each day's reading, in people, so that reports can be divided by it.
MIN_READING = 0.01


@dataclass(frozen=True)
class AgentFit(Fit):
    """The agents, calibrated to a region up to its origin."""

    data: ModelInput
    histories: Sequence[CalibratedHistory]
    compartments: Calibration  # its past errors set the spread, since replaying the agents would take hours
    readings: Mapping[Series, Floats]  # by day of the history: the histories' smoothed mean, in people
    ascertainment: Mapping[Series, Ascertainment]  # of the reported series
    report: AgentReport
    notes: Sequence[Note]

    @classmethod
    def of(cls, data: ModelInput, progress: Progress) -> Self:
        """Calibrates the stages that are not stored yet, and keeps the histories that follow the cases."""
        stages, calibrated = calibrate(data.history, data.cleaned, data.checkpoints, progress)
        errors = [_error_in_cases(member) for member in calibrated]
        tolerated = max(POOR_FIT_ERROR, POOR_FIT_RATIO * min(errors))
        histories = [member for member, error in zip(calibrated, errors, strict=True) if error <= tolerated]
        readings = _smooth_readings(histories)
        # Transmission was fitted to the cases, so no trend is left for their ascertainment.
        ascertainment = {
            series: filter_ascertainment(reports, readings[series], trending=series is not Series.CASES)
            for series, reports in data.cleaned.reports.items()
        }
        report = report_of(data.history, stages, histories)
        compartments = seir_hcd.fit(data)
        notes = [*_notes(data.history, min(errors)), *compartments.notes]
        return cls(data, histories, compartments, readings, ascertainment, report, notes)

    def draw(self, runs: int, horizon: int, generator: Generator) -> AgentDraws:
        """Draw each run's start, its shocks to Rt, its people's luck and its ascertainment."""
        return AgentDraws(self, runs, horizon, generator)

    def hindcast_errors(self) -> Mapping[Series, Floats]:
        """Those of SEIR-HCD, which has the same process for Rt. The agents' own would take hours."""
        return self.compartments.hindcast_errors()

    @property
    def people_per_agent(self) -> float:
        """1, except in the largest regions."""
        return self.histories[0].at_origin.people_per_agent

    @property
    def log_rts(self) -> Floats:
        """Simulated history x day of the history."""
        return np.array([member.at_origin.log_rt()[LEAD_IN_DAYS:] for member in self.histories])

    @property
    def fitted(self) -> dict[Series, Floats]:
        """Expected reports by day of the history. Cases are shown as the agents have them."""
        fitted = {
            series: self.readings[series] * np.exp(ascertainment.mean[:, 0])
            for series, ascertainment in self.ascertainment.items()
        }
        return fitted | {Series.CASES: self.readings[Series.CASES]}

    @property
    def setting_shares(self) -> Floats:
        """The shares of the last weeks' infections at home, at school, at work and in the community."""
        shares = np.array([self.report.shares[setting] for setting in SETTINGS])
        return np.asarray(shares / shares.sum())

    @property
    def infections_by_band(self) -> tuple[float, ...]:
        """People infected so far in each age band, and one more so that no band is empty."""
        return tuple(band.median + 1 for band in self.report.infections_by_age)

    @cached_property
    def tests_ahead(self) -> Floats:
        """The forecast of the number of tests by day, as a multiple of that at the origin."""
        return multiples_of_tests(self.data.history)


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
