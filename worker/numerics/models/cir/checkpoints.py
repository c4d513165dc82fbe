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
    """Each day's cases in percent of the total before it: r(t) = 100 (C(t) - C(t-1)) / C(t-1).

    It is infinite at the first case, and NaN before it.
    """
    total_before = np.r_[0, np.nancumsum(daily)[:-1]].clip(min=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(100 * daily / total_before)


@dataclass(frozen=True)
class GrowthCheckpoints:
    """How one region's growth fell through the levels, as far as it was seen. Levels are in percent."""

    name: str
    end: date  # the last day seen
    total: float  # of cases, up to `end`
    growth: Floats  # by day up to `end`, in percent
    checkpoints: Mapping[int, Checkpoint]  # by level, without the levels that growth never rose to
    first_crossings: Mapping[int, date]  # the day before growth was first below the level
    retrospective: bool

    @classmethod
    def of(
        cls, name: str, daily: Floats, end: date, start: date | None = None, retrospective: bool = False
    ) -> Self:
        """Find the checkpoints in `daily`, the cases up to `end`, which are NaN where unreported.

        A forecast counts cases from `start`, for a later wave. The retrospective mode counts all cases, and
        looks for checkpoints only after `start`.
        """
        ordinals = np.arange(end.toordinal() - len(daily) + 1, end.toordinal() + 1)
        first_ordinal = start.toordinal() if start else ordinals[0]
        if not retrospective:
            daily = np.where(ordinals >= first_ordinal, daily, np.nan)
        growth = growth_of(daily)
        totals = np.nancumsum(daily)
        if retrospective:
            growth[ordinals <= first_ordinal] = np.nan
        # The thesis also takes a lull among the first few cases for a crossing.
        wave_has_begun = retrospective | (totals >= MIN_CASES)

        checkpoints = {}
        first_crossings = {}
        for level in GROWTH_LEVELS:
            days_above = ordinals[growth >= level]
            if not len(days_above):
                continue
            last_above = date.fromordinal(days_above[-1])
            days_below_since = (ordinals[growth < level] > days_above[-1]).sum()
            confirmed = bool(wave_has_begun[-1] and days_below_since >= CONFIRMING_DAYS)
            checkpoints[level] = Checkpoint(level=level, date=last_above, confirmed=confirmed)

            days_below = ordinals[(growth < level) & wave_has_begun]
            crossing = date.fromordinal(days_below[0]) - timedelta(1) if len(days_below) else last_above
            first_crossings[level] = min(crossing, last_above)
        return cls(name, end, float(totals[-1]), growth, checkpoints, first_crossings, retrospective)

    def passed(self, level: int) -> bool:
        """Whether growth has fallen below the level to stay. The thesis waits for no confirmation."""
        checkpoint = self.checkpoints.get(level)
        if checkpoint is None:
            return False
        return checkpoint.date < self.end if self.retrospective else checkpoint.confirmed

    def day(self, level: int) -> date:
        """The level's checkpoint. Raises `CannotForecastError`, with the reason, if it is not passed."""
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

    def lead_over(self, other: "GrowthCheckpoints") -> int | None:
        """How many days before `other` this region passed the first level; None unless both have."""
        level = GROWTH_LEVELS[0]
        if not (self.passed(level) and other.passed(level)):
            return None
        return (other.day(level) - self.day(level)).days
