"""The reports that the survey's experiment fits, and the days after them that it is checked on."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from app.domain.compartments import SEIR_HCD
from app.domain.errors import CannotForecastError
from app.domain.laboratory.game_fits import Miss
from app.domain.series import Series
from app.domain.text import _, full_date
from worker.numerics.arrays import Floats, Integers
from worker.numerics.data.cleaning.reports import Reports, prepare_reports
from worker.numerics.data.fit_data import CleanedData
from worker.numerics.data.history import History
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.rt_fit import SMALLEST_ERROR
from worker.numerics.models.compartments.seir_hcd import preset_parameters

DAYS_AFTER = 14
MIN_CASES = 100
# The first rows of what a model returns.
SERIES = (Series.CASES, Series.RECOVERIES)


@dataclass(frozen=True)
class Counts:
    """The reports that lie wholly inside the window."""

    first: Integers  # the first day that each covers
    stop: Integers
    total: Floats
    error: Floats  # of log(1 + total)

    @classmethod
    def of(cls, reports: Reports, start: int, days: int) -> Self:
        ends = reports.days
        ends = ends[(ends + 1 - reports.span[ends] >= start) & (ends < start + days)]
        stop, error = ends + 1 - start, np.hypot(reports.error[ends], SMALLEST_ERROR)
        return cls(stop - reports.span[ends], stop, reports.total[ends], error)

    @property
    def days(self) -> int:
        return int((self.stop - self.first).sum())

    def residuals(self, daily: Floats) -> Floats:
        running = np.r_[0, daily.cumsum()]
        expected = (running[self.stop] - running[self.first]).clip(min=0)
        return np.asarray((np.log1p(expected) - np.log1p(self.total)) / self.error)


@dataclass(frozen=True)
class Window:
    days: int
    counts: Mapping[Series, Counts]
    reported: Mapping[Series, Floats]  # by day, for the window and the days after it; NaN where unknown
    population: int
    detected: float  # the share of infections that is reported
    susceptible: float  # share at the start
    generation_days: float

    @classmethod
    def of(cls, history: History, first_day: date, days: int) -> Self:
        """Counts cannot tell the detected share or who is immune, so both are taken as in a forecast."""
        start = (first_day - history.start).days
        reports = {one: prepare_reports(one, history.tracks[one]) for one in SERIES if one in history.tracks}
        counts = {series: Counts.of(one, start, days) for series, one in reports.items()}
        counts = {series: one for series, one in counts.items() if 2 * one.days >= days and one.total.any()}
        if Series.CASES not in counts or counts[Series.CASES].total.sum() < MIN_CASES:
            message = _("The {days} days from {day} need {fewest} cases, and reports for half of the days.")
            raise CannotForecastError(message.format(days=days, day=full_date(first_day), fewest=MIN_CASES))
        parameters = preset_parameters(history.disease.preset)
        epidemic = Epidemic.of(SEIR_HCD, parameters, history, CleanedData(reports, Series.CASES, []))
        shown = np.arange(start, min(start + days + DAYS_AFTER, history.days))
        return cls(
            days=days,
            counts=counts,
            reported={one: np.where(shown < 0, np.nan, reports[one].by_day[shown.clip(0)]) for one in counts},
            population=history.population,
            detected=epidemic.detected,
            susceptible=float(epidemic.susceptible[max(start, 0)]),
            generation_days=epidemic.generation_days,
        )

    @property
    def first_infections(self) -> float:
        """A day's infections at the start, roughly, as a share."""
        cases = self.counts[Series.CASES]
        return (
            float((cases.total / (cases.stop - cases.first))[:3].mean() + 1) / self.detected / self.population
        )

    def expected(self, shares: Floats) -> dict[Series, Floats]:
        """Reports by day, from a model's rows of shares."""
        scale = self.detected * self.population
        return {one: shares[SERIES.index(one), : len(self.reported[one])] * scale for one in self.counts}

    def residuals(self, shares: Floats) -> Floats:
        expected = self.expected(shares)
        return np.concatenate([counts.residuals(expected[series]) for series, counts in self.counts.items()])

    def misses(self, shares: Floats, days: slice) -> dict[Series, Miss]:
        """Against the reports as they were given, not as they were repaired for the fit."""
        found = {}
        for series, expected in self.expected(shares).items():
            reported = self.reported[series][days]
            # A negative report corrects earlier days, and is no count of its own.
            if (known := reported >= 0).any():
                error, level = np.abs(expected[days] - reported)[known].mean(), reported[known].mean()
                found[series] = Miss(
                    mean_absolute_error=error, relative_error=error / level if level else None
                )
        return found
