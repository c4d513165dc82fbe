"""The days on which the growth of a region's total cases last reached each level."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np

from app.domain.errors import CannotForecastError
from app.domain.laboratory.chains import CONFIRMING_DAYS, GROWTH_LEVELS, MIN_CASES, Checkpoint
from app.domain.text import _, count, full_date, quoted
from worker.numerics.arrays import Floats


def growth_of(daily: Floats) -> Floats:
    """Each day's cases in percent of the total before it: infinite at the first case, NaN before it."""
    before = np.r_[0, np.nancumsum(daily)[:-1]].clip(min=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(100 * daily / before)


@dataclass(frozen=True)
class Course:
    """One region's way down the levels, as far as it was seen."""

    name: str
    end: date
    total: float
    growth: Floats  # by day up to `end`, in percent
    checkpoints: Mapping[int, Checkpoint]  # without the levels that growth never rose to
    first_crossings: Mapping[int, date]  # the day before growth was first below the level
    retrospective: bool

    @classmethod
    def of(
        cls, name: str, daily: Floats, end: date, start: date | None = None, retrospective: bool = False
    ) -> Self:
        """`daily` are the cases up to `end`, NaN where unreported; `start` is as in `ChainScope`."""
        days = np.arange(end.toordinal() - len(daily) + 1, end.toordinal() + 1)
        since = start.toordinal() if start else days[0]
        if not retrospective:
            daily = np.where(days >= since, daily, np.nan)
        growth, totals = growth_of(daily), np.nancumsum(daily)
        if retrospective:
            growth[days <= since] = np.nan
        # The thesis also takes a lull among the first few cases for a crossing.
        begun = retrospective | (totals >= MIN_CASES)
        checkpoints, first_crossings = {}, {}
        for level in GROWTH_LEVELS:
            above, below = days[growth >= level], days[(growth < level) & begun]
            if len(above):
                confirmed = bool(begun[-1] and (days[growth < level] > above[-1]).sum() >= CONFIRMING_DAYS)
                last = date.fromordinal(above[-1])
                checkpoints[level] = Checkpoint(level=level, date=last, confirmed=confirmed)
                first = date.fromordinal(below[0]) - timedelta(1) if len(below) else last
                first_crossings[level] = min(first, last)
        return cls(name, end, float(totals[-1]), growth, checkpoints, first_crossings, retrospective)

    def passed(self, level: int) -> bool:
        """The thesis waits for no confirmation."""
        found = self.checkpoints.get(level)
        return bool(found and (found.date < self.end if self.retrospective else found.confirmed))

    def day(self, level: int) -> date:
        """Raises `CannotForecastError`, with the reason, if the level is not passed."""
        if self.passed(level):
            return self.checkpoints[level].date
        if self.total < MIN_CASES and not self.retrospective:
            message = _("{name} has {total} cases by {end}, and a checkpoint needs at least {fewest}.")
        elif level not in self.checkpoints:
            message = _("Growth in {name} never reached {level}% a day in the days seen, which end on {end}.")
        elif self.retrospective:
            message = _("Growth in {name} had not fallen below {level}% a day by {end}, the window's end.")
        else:
            message = _("Growth in {name} had not stayed below {level}% a day for {days} days by {end}.")
        values = {"level": level, "days": CONFIRMING_DAYS, "fewest": MIN_CASES, "total": count(self.total)}
        raise CannotForecastError(message.format(name=quoted(self.name), end=full_date(self.end), **values))

    def lead_over(self, other: "Course") -> int | None:
        """In days, at the first level."""
        first = GROWTH_LEVELS[0]
        return (
            (other.day(first) - self.day(first)).days if self.passed(first) and other.passed(first) else None
        )
