"""Total cases, the active and the removed: as reported, along a chain, and by early SIR growth."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np

from app.domain.calendar import days_between
from app.domain.errors import CannotForecastError
from app.domain.laboratory.chains import ASSUMED_LAG_DAYS, EarlySir, Quantity, Tally
from app.domain.results import Curve
from app.domain.series import Series
from app.domain.text import _, full_date, quoted
from worker.numerics.arrays import Floats
from worker.numerics.data.cleaning.reports import prepare_reports
from worker.numerics.data.history import History
from worker.numerics.laboratory.chains.removed import fit_sir, lagged, matching_lag, sir_curves
from worker.numerics.models.cir.checkpoints import Course
from worker.numerics.summaries.bands import DECIMALS, quantiles

REMOVALS = (Series.RECOVERIES, Series.DEATHS)
# The thesis's code starts its fit this long before the 20% checkpoint's eve, and its table follows from that.
THESIS_SIR_SLIP_DAYS = 10
# Recoveries that have stood still for this long are no longer counted.
LONGEST_STILL_DAYS = 21


def daily_cases(name: str, history: History) -> Floats:
    """As reported, with a report of several days spread over them; NaN where there is none."""
    track = history.tracks.get(Series.CASES)
    if track is None or np.isnan(track.admitted).all():
        message = _("A chain needs cases, and {name} has reported none by {day}.")
        raise CannotForecastError(message.format(name=quoted(name), day=full_date(history.origin)))
    return prepare_reports(Series.CASES, track).by_day


@dataclass(frozen=True)
class Totals:
    """By day of a history, since its beginning."""

    history: History
    cases: Floats
    removals: dict[Series, Floats]

    @classmethod
    def of(cls, name: str, history: History) -> Self:
        tracks = history.tracks
        removals = {one: np.nancumsum(tracks[one].admitted) for one in REMOVALS if one in tracks}
        return cls(history, np.nancumsum(daily_cases(name, history)), removals)

    def index(self, day: date) -> int:
        return (day - self.history.start).days

    def reported(self, quantity: Quantity) -> Floats:
        removed = sum(self.removals.values(), np.zeros(len(self.cases)))
        return _quantities(self.cases, removed)[quantity]

    def lacking(self, origin: date) -> list[Series]:
        """The series without which the removed cannot be counted on that day."""
        lacking, now = [one for one in REMOVALS if one not in self.removals], self.index(origin)
        if Series.RECOVERIES not in lacking:
            recovered = self.removals[Series.RECOVERIES]
            moving = recovered[now] > recovered[max(now - LONGEST_STILL_DAYS, 0)]
            if not (moving and 0 < self.reported(Quantity.REMOVED)[now] <= self.cases[now]):
                return [Series.RECOVERIES, *lacking]
        return lacking

    def lag(self, origin: date) -> float:
        now = self.index(origin)
        if self.lacking(origin):
            return ASSUMED_LAG_DAYS
        return matching_lag(self.cases[: now + 1], self.reported(Quantity.REMOVED)[now])

    def curve(self, quantity: Quantity, first: date, last: date) -> Curve | None:
        days = days_between(max(first, self.history.start), min(last, self.history.data_end))
        values = self.reported(quantity)[[self.index(day) for day in days]]
        return Curve(dates=days, values=values.round(DECIMALS).tolist()) if days else None


def early_sir(totals: Totals, course: Course, slip: int = 0) -> EarlySir | None:
    """From the 20% checkpoint's eve until the 10% one's, moved `slip` days earlier."""
    if not course.passed(20) or not course.passed(10):
        return None
    first, days = course.day(20) - timedelta(1 + slip), (course.day(10) - course.day(20)).days
    if (start := totals.index(first)) < 0:
        return None
    active, removed = (
        totals.reported(one)[start : start + days] for one in (Quantity.ACTIVE, Quantity.REMOVED)
    )
    rates = fit_sir(active, removed)
    return EarlySir(first=first, days=days, beta=rates[0], gamma=rates[1]) if rates else None


def tallies(
    totals: Totals,
    latest: Totals,
    paths: Floats,
    span: tuple[date, date],
    sir: EarlySir | None,
    levels: tuple[float, ...],
    removing_reported: bool,
) -> list[Tally]:
    """`paths` are total cases (run x day) after the origin, and `span` the first day shown and the origin.

    `latest` is only shown beside them. The thesis removes cases that were reported after the origin, where
    a forecast must remove its own.
    """
    (first, origin), days = span, paths.shape[1]
    now, last = totals.index(origin), origin + timedelta(days)
    known = totals.cases[: now + 1 + days * removing_reported]
    cases = np.hstack([np.tile(known, (len(paths), 1)), paths[:, len(known) - now - 1 :]])
    removed = np.minimum(lagged(cases, totals.lag(origin), days), paths)
    dates, compared, found = days_between(origin + timedelta(1), last), _sir(totals, sir, last), []
    for quantity, values in _quantities(paths, removed).items():
        counted = quantity is Quantity.CASES or not totals.lacking(origin)
        found.append(
            Tally(
                quantity=quantity,
                dates=dates,
                quantiles=dict(zip(levels, quantiles(values, levels).round(DECIMALS).tolist(), strict=True)),
                reported=totals.curve(quantity, first, origin) if counted else None,
                later=latest.curve(quantity, dates[0], last) if counted else None,
                early_sir=compared.get(quantity),
            )
        )
    return found


def _sir(totals: Totals, fit: EarlySir | None, last: date) -> dict[Quantity, Curve]:
    if fit is None:
        return {}
    days, start = days_between(fit.first, last), totals.index(fit.first)
    initial = (totals.reported(one)[start] for one in (Quantity.ACTIVE, Quantity.REMOVED))
    active, removed = sir_curves(next(initial), next(initial), fit.beta, fit.gamma, len(days))
    possible = int((active + removed <= totals.history.population).sum())
    return {
        quantity: Curve(dates=days[:possible], values=values[:possible].round(DECIMALS).tolist())
        for quantity, values in _quantities(active + removed, removed).items()
    }


def _quantities(cases: Floats, removed: Floats) -> dict[Quantity, Floats]:
    return {Quantity.CASES: cases, Quantity.ACTIVE: cases - removed, Quantity.REMOVED: removed}
