"""One series while it is cleaned. Every repair goes through here, so none is missing from the record."""

from dataclasses import dataclass, field

import numpy as np

from app.domain.intake.quality import Flaw
from worker.numerics.arrays import Floats, Integers
from worker.numerics.data.history import Track


@dataclass(frozen=True)
class Ledger:
    """A working copy of a series, and the flaws found in it. Repairs change the arrays in place.

    The arrays have one entry per day of the track. A report that the user keeps is never repaired.
    """

    track: Track  # as reported
    total: Floats  # the report that ends on this day; NaN if none does, or it is left out
    span: Integers  # how many days that report covers
    flaws: dict[int, Flaw] = field(default_factory=dict)  # by a report's day, the last flaw found in it

    @property
    def days(self) -> Integers:
        """The days whose reports have not been left out so far."""
        return np.flatnonzero(np.isfinite(self.total))

    def record(self, days: Integers | list[int], flaw: Flaw) -> None:
        """Record a flaw without repairing it. A report that the user keeps is recorded only as kept."""
        for day in days:
            self.flaws[int(day)] = Flaw.KEPT if self.track.kept[day] else flaw

    def leave_out(self, days: Integers | list[int], flaw: Flaw) -> None:
        """Record a flaw, and treat the reports of these days as missing."""
        self.record(days, flaw)
        repairable = [day for day in days if not self.track.kept[day]]
        self.total[repairable] = np.nan

    def spread(self, day: int, first: int, flaw: Flaw) -> None:
        """Record a flaw, and let the report of `day` cover the days from `first` on."""
        if first < day and not self.track.kept[day]:
            self.record([day], flaw)
            self.span[day] = day + 1 - first

    def first_day_covered(self, day: int) -> int:
        """The first day of the track that the report of `day` covers."""
        return max(int(day + 1 - self.span[day]), 0)

    def flagged(self, *flaws: Flaw, since: int = 0) -> list[int]:
        """The days, from the day `since` on, whose report has one of these flaws."""
        return sorted(day for day, flaw in self.flaws.items() if flaw in flaws and day >= since)
