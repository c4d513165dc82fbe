"""Forecasts from the earlier windows, whose errors show how wide today's bands must be."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats, Integers, hold
from worker.numerics.data.cleaning.reports import Reports
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.rt_fit import WindowFits
from worker.numerics.models.compartments.simulate import draw_start, simulate
from worker.numerics.observation.ascertainment import Ascertainment
from worker.numerics.observation.spread import spread_factor
from worker.numerics.projection import RECORD_LEADS, RECORD_WEEKS

WEEKS_AHEAD, WINDOWS_USED = RECORD_LEADS, RECORD_WEEKS
RUNS = 200
# Windows that had fewer days of data than this were not forecasts that we would have issued.
MIN_DAYS = 21


@dataclass(frozen=True)
class Hindcasts:
    ends: Integers  # the last day of data that each had
    readings: dict[Series, Floats]  # day x window x run

    @classmethod
    def of(cls, epidemic: Epidemic, windows: WindowFits) -> Self:
        ends = windows.days[:, -1]
        which = np.flatnonzero(ends >= MIN_DAYS)[:-1][-WINDOWS_USED:]
        if not len(which):
            return cls(which, dict.fromkeys(windows.readings, np.empty((7 * WEEKS_AHEAD, 0, RUNS))))
        # Its own stream: the spread is a property of the data, and should not move with the user's seed.
        start = draw_start(epidemic, windows, which, RUNS, 7 * WEEKS_AHEAD, 1, np.random.default_rng(0))
        readings, shape = simulate(start), (7 * WEEKS_AHEAD, len(which), RUNS)
        return cls(
            ends[which],
            {name: (readings[name] / start.undetected).reshape(shape) for name in windows.readings},
        )

    def lead_spread(self, epidemic: Epidemic) -> tuple[float, Floats]:
        """The factor on all that is uncertain, and the record of errors."""
        share = epidemic.reported_share[self.ends, None]
        errors, noise, variance, age = self._errors(
            epidemic.reports, self.readings[epidemic.target_series] * share
        )
        return spread_factor(errors, noise, variance, age), _record(errors, age)

    def scale_spread(
        self, series: Series, reports: Reports, scale: Ascertainment, reading: Floats, lead_spread: float
    ) -> tuple[float, Floats]:
        """The factor on the scale's own uncertainty, given what transmission already adds, and the record."""
        mean, scale_variance = (values[self.ends] for values in scale.ahead(7 * WEEKS_AHEAD))
        runs = self.readings[series]
        expected = runs / runs[:1] * (reading[self.ends + 1] * np.exp(mean.T))[..., None]
        errors, noise, variance, age = self._errors(reports, expected)
        return spread_factor(
            errors, noise + lead_spread**2 * variance, scale_variance[:, 3::7], age
        ), _record(errors, age)

    def _errors(self, reports: Reports, expected: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Errors of log weekly totals, the variance of reports and of runs (window x week), and the age."""
        padding = np.full(7 * WEEKS_AHEAD, np.nan)
        days = (self.ends[:, None] + 1 + np.arange(7 * WEEKS_AHEAD)).reshape(-1, WEEKS_AHEAD, 7)
        observed = np.r_[reports.daily, padding][days]
        known = np.isfinite(observed)
        by_week = expected.reshape(WEEKS_AHEAD, 7, len(self.ends), RUNS)
        totals = np.log1p(np.einsum("wkd,kdwr->wkr", known.astype(float), by_week))
        errors = np.log1p(np.nansum(observed, axis=2)) - np.median(totals, axis=2)
        errors[~known.any(axis=2) | (days[..., -1] >= len(reports.total))] = np.nan
        counted = np.isfinite(np.r_[reports.total, padding][days]).sum(axis=2).clip(min=1)
        noise = hold(np.r_[reports.error, padding], 1)[days[..., -1]] ** 2 / counted
        return errors, noise, totals.var(axis=2), (len(reports.total) - 1 - self.ends) / 7


def _record(errors: Floats, age_weeks: Floats) -> Floats:
    record, rows = np.full((RECORD_WEEKS, RECORD_LEADS), np.nan), np.maximum(age_weeks.astype(int) - 1, 0)
    record[rows[rows < RECORD_WEEKS]] = errors[rows < RECORD_WEEKS]
    return record
