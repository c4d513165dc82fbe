"""Which days each report of a flow covers. Files do not say, so it is read from spacing and size."""

import numpy as np

from app.domain.intake.quality import Flaw
from worker.numerics.arrays import Floats, Integers, stretches
from worker.numerics.data.cleaning.ledger import Ledger

WEEKLY_GAP_DAYS = 5
NEARBY_DAYS = 10
LONGEST_CATCH_UP_DAYS = 28
# Zeros where this many were expected are a pause in reporting: Poisson gives them once in 3,000 times.
IMPLAUSIBLE_ZERO = 8
# Below this many a day, cases come in clusters and a run of zeros is believed.
QUIET_DAILY_COUNT = 3
# A report this many times above its neighbours, and by this many people, is a backlog or an error.
STRAY_FACTOR, STRAY_PEOPLE = 8, 50


def spread_out(total: Floats, span: Integers) -> Floats:
    """Each report spread evenly over the days that it covers."""
    days = np.flatnonzero(np.isfinite(total))
    spans = span[days]
    back = np.arange(spans.sum()) - np.repeat(spans.cumsum() - spans, spans)
    result = np.full(len(total), np.nan)
    result[np.repeat(days, spans) - back] = np.repeat(total[days] / spans, spans)
    return result


def cover_blanks(ledger: Ledger) -> None:
    """Decide if a report after blank days includes them, and leave it out if it fits neither reading."""
    total, reported = ledger.total, np.flatnonzero(np.isfinite(ledger.track.values))
    gaps = np.diff(reported, prepend=reported[0] - (reported[1] - reported[0] if len(reported) > 1 else 1))
    daily = reported[(gaps == 1) & np.isfinite(total[reported])]
    after_blanks = dict(zip(reported[gaps > 1].tolist(), gaps[gaps > 1].tolist(), strict=True))
    sizes = {}
    for day, gap in after_blanks.items():
        # A lone gap is judged by the nearest daily reports however far; among other gaps it is the schedule.
        lone = day - gap not in after_blanks and day == reported[-1] and gap != 7
        near = daily if lone else daily[np.abs(daily - day) <= NEARBY_DAYS]
        if len(near) < 2:
            # A schedule is no repair, so it holds for a report that the user keeps too.
            ledger.span[day] = 7 if gap >= WEEKLY_GAP_DAYS else gap
            ledger.note([day] if np.isfinite(total[day]) else [], Flaw.SCHEDULE)
        elif (
            np.isfinite(total[day])
            and (usual := np.median(total[near[np.argsort(np.abs(near - day))[:6]]])) > 0
        ):
            sizes[day] = total[day] / usual
    for day in sizes:
        gap = after_blanks[day]
        # A gap that comes every week, such as a weekend, is judged by all its weeks together.
        alike = [
            sizes[other]
            for other in range(day - 21, day + 22, 7)
            if other in sizes and after_blanks[other] == gap
        ]
        alone, together = (gap**0.5,) * 2 if len(alike) > 1 else (gap ** (1 / 3), gap ** (2 / 3))
        size = np.median(alike)
        if size > together and gap <= LONGEST_CATCH_UP_DAYS:
            ledger.spread(day, day + 1 - gap, Flaw.CATCH_UP)
        elif size > alone and total[day] > STRAY_PEOPLE:
            ledger.leave_out([day], Flaw.DOUBTFUL)


def cover_zeros(ledger: Ledger, weekday: Floats) -> None:
    """Let the report after zeros that cannot be counts cover them; at the end, they are still to come."""
    total, span, days = ledger.total, ledger.span, ledger.days
    daily, withheld = spread_out(total, span), np.flatnonzero(ledger.track.excluded & np.isnan(total))
    for start, stop in stretches((total[days] == 0) & ~ledger.track.kept[days]):
        first, zeros = days[start] + 1 - span[days[start]], days[start:stop]
        level, covered = _expected_rate(daily[:first]), span[zeros].sum()
        if level < QUIET_DAILY_COUNT or level * covered < IMPLAUSIBLE_ZERO:
            continue
        # A weekday that never has a report is not news.
        pending = stop == len(days) and weekday[zeros].max() > 0.3
        ledger.leave_out(zeros, Flaw.PENDING if pending else Flaw.ZEROS)
        if stop < len(days) and span[day := days[stop]] < 7 and day - first < LONGEST_CATCH_UP_DAYS:
            # A report that the user excludes has already covered the zeros before it.
            first = withheld[withheld < day].max(initial=first - 1) + 1
            ledger.spread(day, first, Flaw.ZEROS)
            daily[day + 1 - span[day] : day + 1] = total[day] / span[day]


def drop_zero_levels(ledger: Ledger) -> None:
    """An occupancy that falls from many to exactly zero was not reported."""
    total, days = ledger.total, ledger.days
    for start, stop in stretches((total[days] == 0) & ~ledger.track.kept[days]):
        if start and total[days[max(start - 2, 0) : start]].min() >= 2 * IMPLAUSIBLE_ZERO:
            ledger.leave_out(days[start:stop], Flaw.PENDING if stop == len(days) else Flaw.ZEROS)


def drop_strays(ledger: Ledger) -> None:
    """Leave out backlogs, such as a first running total, and a last week that is plainly incomplete."""
    total, span, days = ledger.total, ledger.span, ledger.days
    if len(days) < 4:
        return
    rates = total[days] / span[days]
    around = np.lib.stride_tricks.sliding_window_view(np.pad(rates, 4), 9)
    # The second highest of the neighbours, so that a steep but steady rise is never taken for one.
    usual = np.sort(np.delete(around, 4, axis=1), axis=1)[:, -2]
    factor = np.where(span[days] < 7, STRAY_FACTOR, STRAY_FACTOR**2)
    stray = (rates > factor * usual) & ((rates - usual) * span[days] > STRAY_PEOPLE)
    if span[days[-1]] >= 7 and total[days[-2]] > 2 * STRAY_PEOPLE:
        expected = _expected_rate(spread_out(total, span)[: days[-2] + 1])
        if 0 < rates[-1] < expected / STRAY_FACTOR:
            ledger.leave_out(days[-1:], Flaw.INCOMPLETE)
    ledger.leave_out(days[stray], Flaw.DUMP)


def _expected_rate(before: Floats) -> float:
    """What the days after these should bring at least: the last week's mean, less any decline."""
    earlier, last = (week[np.isfinite(week)] for week in (before[-14:-7], before[-7:]))
    if not last.sum():
        return 0.0
    return float(last.mean() * (min(last.mean() / earlier.mean(), 1) if earlier.sum() else 1))
