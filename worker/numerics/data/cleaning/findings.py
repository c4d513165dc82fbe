"""The record of one series' cleaning, with dates and values, as a reader needs it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby

import numpy as np

from app.domain.calendar import Period
from app.domain.intake.quality import Finding, Flaw, SeriesQuality, Treatment
from app.domain.regions import Override
from app.domain.results import Curve
from app.domain.series import Series
from worker.numerics.arrays import Floats, Integers, stretches
from worker.numerics.data.cleaning.ledger import Ledger
from worker.numerics.data.cleaning.reports import prepare_reports
from worker.numerics.data.cleaning.spans import WEEKLY_GAP_DAYS
from worker.numerics.data.history import MARGIN_DAYS, Track

Entry = tuple[Flaw, int, int, Treatment, list[int]]  # with its first and last day, and its reports' days


def examine(
    series: Series, reported: Mapping[date, float], origin: date, overrides: Sequence[Override]
) -> SeriesQuality:
    """Clean a series just as a forecast from `origin` does."""
    start = min(reported) - timedelta(MARGIN_DAYS)
    track = Track.of(series, reported, start, origin, overrides)
    ledger, days = prepare_reports(series, track).ledger, np.flatnonzero(np.isfinite(track.values))
    weekly = len(days) > 1 and bool(np.diff(days).min() >= WEEKLY_GAP_DAYS)
    cleaned = ledger.total if weekly else _by_day(ledger)

    def curve(values: Floats) -> Curve:
        known = np.flatnonzero(np.isfinite(values))
        return Curve(dates=[start + timedelta(day) for day in known.tolist()], values=values[known].tolist())

    entries = (*_repairs(ledger, days, weekly), *_gaps(ledger, days, series))
    findings = [
        Finding(
            flaw=flaw,
            first=start + timedelta(first),
            last=start + timedelta(last),
            treatment=treatment,
            raw=track.values[reports].tolist(),
            cleaned=ledger.total[last] / ledger.span[last] if treatment is Treatment.SPREAD else None,
        )
        for flaw, first, last, treatment, reports in entries
    ]
    return SeriesQuality(
        series=series,
        period=Period.WEEK if weekly else Period.DAY,
        raw=curve(track.values),
        cleaned=curve(cleaned),
        left_out=np.nansum(track.values[np.isnan(ledger.total)]) if series.is_flow else None,
        findings=findings,
    )


def _by_day(ledger: Ledger) -> Floats:
    """A week that is reported a day early overlaps the one before, so shares are added up."""
    result = np.full(len(ledger.total), np.nan)
    for day in ledger.days:
        covered = slice(day + 1 - ledger.span[day], day + 1)
        result[covered] = np.nan_to_num(result[covered]) + ledger.total[day] / ledger.span[day]
    return result


def _repairs(ledger: Ledger, reported: Integers, weekly: bool) -> Iterator[Entry]:
    """A spread report is one entry with the zeros that it covers; so are neighbours with the same flaw."""
    flaws = {day: flaw for day, flaw in ledger.flaws.items() if not (weekly and flaw is Flaw.SCHEDULE)}
    for day in ledger.days.tolist():
        if ledger.span[day] > 1 and not weekly:
            first = day + 1 - int(ledger.span[day])
            zeros = [one for one in range(first, day) if flaws.get(one) is Flaw.ZEROS]
            zeros = [one for one in zeros if np.isnan(ledger.total[one])]
            yield flaws[day], first, day, Treatment.SPREAD, [*zeros, day]
            for one in (*zeros, day):
                del flaws[one]
    for flaw, group in groupby(reported.tolist(), flaws.get):
        if flaw:
            days = list(group)
            treatment = Treatment.LEFT_OUT if np.isnan(ledger.total[days[0]]) else Treatment.NONE
            yield flaw, days[0], days[-1], treatment, days


def _gaps(ledger: Ledger, reported: Integers, series: Series) -> Iterator[Entry]:
    """Days between the first and the last report of which nothing is known."""
    missing = np.zeros(len(ledger.total), dtype=bool)
    missing[reported[0] : reported[-1]] = True
    steps = np.diff(reported, prepend=reported[0])
    for index, day in enumerate(reported):
        # A level that is reported every week lacks nothing in between.
        regular = not series.is_flow and steps[max(index - 1, 1) : index + 2].tolist().count(7) > 1
        missing[day + 1 - max(ledger.span[day], min(steps[index], 7) * regular) : day + 1] = False
    for first, stop in stretches(missing):
        yield Flaw.GAP, first, stop - 1, Treatment.NONE, []
