"""Reports as a fit compares them: each is a total over one or more days, with its own error."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.numerics.arrays import Floats, Integers
from worker.numerics.data.cleaning.reports import Reports

# An assumption: however smooth reports are, no model follows them more closely than about 3%.
MODEL_ERROR = 0.03


def log_error(reports: Reports) -> Floats:
    """By day: the standard deviation of log(1 + count) around a model, from both reports and model."""
    return np.hypot(reports.error, MODEL_ERROR)


@dataclass(frozen=True)
class ReportedTotals:
    """One series' reports in a window. Arrays have an entry for each report; days count from the window."""

    last_day: Integers
    span: Integers  # how many days the report covers
    observed: Floats
    error: Floats  # on the scale on which the fit compares

    @classmethod
    def within(cls, reports: Reports, first_day: int, days: int) -> Self:
        """The reports that lie wholly in the `days` from `first_day` of the history, with `log_error`."""
        ends = reports.days
        starts = ends + 1 - reports.span[ends]
        ends = ends[(starts >= first_day) & (ends < first_day + days)]
        return cls(ends - first_day, reports.span[ends], reports.total[ends], log_error(reports)[ends])

    @classmethod
    def daily(cls, observed: Floats, error: float | Floats = 1.0) -> Self:
        """One report for each day of the window on which `observed` is not NaN."""
        days = np.flatnonzero(np.isfinite(observed))
        return cls(days, np.ones_like(days), observed[days], np.broadcast_to(error, observed.shape)[days])

    def expected(self, daily: Floats) -> Floats:
        """What a model expects of each report (report x ...), from its `daily` values (day x ...)."""
        if (self.span == 1).all():
            return daily[self.last_day]
        running_total = np.cumulative_sum(daily, axis=0, include_initial=True)
        stop = self.last_day + 1
        return np.asarray(running_total[stop] - running_total[stop - self.span])
