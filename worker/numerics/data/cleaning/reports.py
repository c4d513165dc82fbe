"""Raw values as a fit should see them: what each report covers, and how noisy it is."""

from dataclasses import dataclass

import numpy as np

from app.domain.calendar import Period
from app.domain.intake.quality import RECENT_DAYS, Flaw
from app.domain.series import Series
from worker.numerics.arrays import Flags, Floats, Integers, fading_mean, hold, ratio, trailing_mean
from worker.numerics.data.cleaning.ledger import Ledger
from worker.numerics.data.cleaning.levels import drop_impossible_flows, drop_impossible_levels
from worker.numerics.data.cleaning.spans import (
    cover_blanks,
    cover_zeros,
    drop_strays,
    drop_zero_levels,
    spread_out,
)
from worker.numerics.data.cleaning.weekdays import weekday_factors
from worker.numerics.data.history import Track

# A report of mean m has the variance noise^2 * (m + RELATIVE_VARIANCE * m^2), with `noise` estimated.
RELATIVE_VARIANCE = 0.005
# Below this many a day, weeks are fitted instead of days: the logarithm of a small count is biased.
SMALL_DAILY_COUNT = 10
NOISE_MEMORY_REPORTS = 20


@dataclass(frozen=True)
class Reports:
    """Arrays with one entry per day of the history."""

    total: Floats  # the report that ends on this day, freed of weekday effects; NaN if none does
    span: Integers  # how many days it covers
    error: Floats  # its standard deviation on the scale of log(1 + count)
    weekday: Floats
    noise: float  # the latest multiple of the standard noise; below 1 for smooth series
    by_day: Floats  # as reported, but spread over the blank days that a report includes
    ledger: Ledger  # the repairs that led here

    @property
    def pending(self) -> int:
        """Zeros at the end that were read as reports still to come."""
        return len(self.ledger.flagged(Flaw.PENDING))

    @property
    def strays(self) -> list[int]:
        """Days whose report was left out, being far from its neighbours."""
        return self.ledger.flagged(Flaw.DUMP, Flaw.DOUBTFUL, Flaw.INCOMPLETE)

    def lately(self, *flaws: Flaw) -> list[int]:
        return self.ledger.flagged(*flaws, since=len(self.total) - RECENT_DAYS)

    @property
    def days(self) -> Integers:
        return np.flatnonzero(np.isfinite(self.total))

    @property
    def daily(self) -> Floats:
        return spread_out(self.total, self.span)

    @property
    def recent_level(self) -> float:
        """The daily mean of the seven days up to the last report."""
        return float(np.nanmean(self.daily[: self.days[-1] + 1][-7:]))

    def with_noise(self, expected: Floats, generator: np.random.Generator) -> Floats:
        """Turn expected counts (day x run) after the history into whole numbers as they would be reported."""
        mean = expected * np.resize(self.weekday[-7:], len(expected))[:, None]
        # Noise that was measured on weekly totals must be larger by day to add up to the same.
        block = np.median(self.span[self.days[-7:]]).clip(1, 7)
        dispersion = self.noise**2 * (1 + RELATIVE_VARIANCE * block * mean)
        amounts, rounding = generator.spawn(2)
        reported: Floats = amounts.gamma(mean / dispersion, dispersion) + rounding.random(mean.shape)
        return np.floor(reported)


def prepare_reports(series: Series, track: Track) -> Reports:
    """Leave out what cannot be a count, find the days that each report covers, and estimate the noise."""
    ledger = Ledger(track, track.values.copy(), np.ones(len(track.values), dtype=np.int64))
    ledger.note(np.flatnonzero(track.kept), Flaw.KEPT)
    ledger.leave_out(np.flatnonzero(track.values < 0), Flaw.NEGATIVE)
    # An excluded zero goes later, since it still tells which days the next report covers.
    ledger.leave_out(np.flatnonzero(track.excluded & (track.values != 0)), Flaw.EXCLUDED)
    weekday, by_day = np.ones(len(track.values)), track.admitted
    if series.is_flow:
        cover_blanks(ledger)
        by_day = spread_out(track.admitted, ledger.span)
        if track.period is Period.DAY:
            weekday = weekday_factors(spread_out(ledger.total, ledger.span))
        cover_zeros(ledger, weekday)
    else:
        drop_zero_levels(ledger)
    ledger.leave_out(np.flatnonzero(track.excluded), Flaw.EXCLUDED)
    if series.is_flow:
        drop_impossible_flows(ledger)
        drop_strays(ledger)
    else:
        drop_impossible_levels(ledger)
    total, span = ledger.total.copy(), ledger.span.copy()
    if series.is_flow:
        _join_small_counts(total, span)
        _remove_weekday_effects(total, span, weekday, track.kept)
        ledger.leave_out(ledger.days[np.isnan(spread_out(total, span)[ledger.days])], Flaw.OFF_DAY)
    error, noise = _noise(total, span)
    return Reports(total, span, error, weekday, noise, by_day, ledger)


def _join_small_counts(total: Floats, span: Integers) -> None:
    daily = trailing_mean(total / span, 21)
    for stop in range(len(total), 0, -7):
        week = np.arange(max(stop - 7, 0), stop)
        days = week[np.isfinite(total[week])]
        # Only days that follow each other can be one report.
        joined = len(days) > 1 and span[days[1:]].sum() == days[-1] - days[0] and span[days].max() < 7
        if joined and daily[stop - 1] < SMALL_DAILY_COUNT:
            total[days[-1]], span[days[-1]] = total[days].sum(), span[days].sum()
            total[days[:-1]] = np.nan


def _remove_weekday_effects(total: Floats, span: Integers, weekday: Floats, kept: Flags) -> None:
    running = np.r_[0, weekday.cumsum()]
    stops = np.arange(1, len(total) + 1)
    exposure = np.where((span < 7) & ~kept, (running[stops] - running[stops - span]) / span, 1)
    # A report on a weekday that usually has none cannot be scaled up to a normal day.
    total[:] = ratio(total, np.where(exposure > 0.1, exposure, 0))


def _noise(total: Floats, span: Integers) -> tuple[Floats, float]:
    """Each report's error, from second differences, which a smooth trend does not affect."""
    days = np.flatnonzero(np.isfinite(total))
    error = np.full(len(total), np.nan)
    if not len(days):
        return error, 1.0
    usual = hold(trailing_mean(total[days] / span[days], 5), 0) * span[days]
    standard = RELATIVE_VARIANCE + 1 / (1 + usual)
    bend = np.abs(np.diff(np.log((total[days] + 0.5) / span[days]), 2))
    sizes = bend / np.sqrt(standard[:-2] + 4 * standard[1:-1] + standard[2:])
    # Stretches of zeros are smooth only because nothing happens; they say nothing of the noise.
    sizes = np.where(usual[2:] >= 1, sizes * np.sqrt(np.pi / 2), 1)
    noise = np.ones(len(days))
    if len(sizes):
        # The second pass caps what one stray report can add.
        first = fading_mean(sizes, NOISE_MEMORY_REPORTS, prior=1, prior_weight=3)
        noise[2:] = fading_mean(np.minimum(sizes, 3 * first), NOISE_MEMORY_REPORTS, prior=1, prior_weight=3)
    noise = noise.clip(min=0.1)
    error[days] = noise * np.sqrt(standard)
    return error, float(noise[-1])
