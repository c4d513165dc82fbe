"""One series while it is cleaned. Every repair goes through here, so none is missing from the record."""

from dataclasses import dataclass, field

import numpy as np

from app.domain.intake.quality import Flaw
from worker.numerics.arrays import Floats, Integers
from worker.numerics.data.history import Track


@dataclass(frozen=True)
class Ledger:
    """Arrays with one entry per day of the track."""

    track: Track
    total: Floats  # the report that ends on this day; NaN if none does, or it is left out
    span: Integers  # how many days it covers
    flaws: dict[int, Flaw] = field(default_factory=dict)  # by a report's day, the last thing found of it

    @property
    def days(self) -> Integers:
        return np.flatnonzero(np.isfinite(self.total))

    def note(self, days: Integers | list[int], flaw: Flaw) -> None:
        """Put on record; of a report that the user keeps, only that is said."""
        self.flaws.update({int(day): Flaw.KEPT if self.track.kept[day] else flaw for day in days})

    def leave_out(self, days: Integers | list[int], flaw: Flaw) -> None:
        self.note(days, flaw)
        self.total[[day for day in days if not self.track.kept[day]]] = np.nan

    def spread(self, day: int, first: int, flaw: Flaw) -> None:
        """Let the report of `day` cover the days from `first` on."""
        if first < day and not self.track.kept[day]:
            self.note([day], flaw)
            self.span[day] = day + 1 - first

    def flagged(self, *flaws: Flaw, since: int = 0) -> list[int]:
        return sorted(day for day, flaw in self.flaws.items() if flaw in flaws and day >= since)
