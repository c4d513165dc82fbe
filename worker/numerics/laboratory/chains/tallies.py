"""Total cases, the active and the removed: as reported, along a chain, and by early SIR growth."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np

from app.domain.calendar import days_between
from app.domain.errors import CannotForecastError
from app.domain.laboratory.chains import ASSUMED_LAG_DAYS, ChainQuantity, EarlySir, Tally
from app.domain.results import LEVELS, Curve
from app.domain.series import Series
from app.domain.text import _, full_date, quoted
from worker.numerics.arrays import Floats
from worker.numerics.data.cleaning.reports import prepare_reports
from worker.numerics.data.history import History
from worker.numerics.laboratory.chains.removed import fit_sir, lagged_removals, matching_lag, sir_curves
from worker.numerics.models.cir.checkpoints import GrowthCheckpoints
from worker.numerics.summaries.bands import DECIMALS, quantiles

REMOVALS = (Series.RECOVERIES, Series.DEATHS)
# The thesis's code starts its fit this long before the 20% checkpoint's eve, and its table follows from that.
THESIS_SIR_SLIP_DAYS = 10
# Assumed: recoveries that have stood still for this long are no longer being counted.
MAX_STILL_DAYS = 21


def daily_cases(name: str, history: History) -> Floats:
    """The cases of the region `name` as reported, with a report of several days spread over them.

    Days without a report are NaN. Raises `CannotForecastError` if all are.
    """
    track = history.tracks.get(Series.CASES)
    if track is None or np.isnan(track.included).all():
        message = _("A chain needs cases, and {name} has reported none by {day}.")
        raise CannotForecastError(message.format(name=quoted(name), day=full_date(history.origin)))
    return prepare_reports(Series.CASES, track).by_day


@dataclass(frozen=True)
class Totals:
    """A region's reported running totals, with an entry for each day of its history."""

    history: History
    cases: Floats
    removals: dict[Series, Floats]  # those of recoveries and deaths that it reports

    @classmethod
    def of(cls, name: str, history: History) -> Self:
        """Add up the reports of the region `name` from the first day of its history."""
        removals = {}
        for series in REMOVALS:
            if series in history.tracks:
                removals[series] = np.nancumsum(history.tracks[series].included)
        return cls(history, np.nancumsum(daily_cases(name, history)), removals)

    def index(self, day: date) -> int:
        """The day's place in the arrays; negative before the history."""
        return (day - self.history.start).days

    def reported(self, quantity: ChainQuantity) -> Floats:
        """The quantity on each day, by the reports."""
        removed = sum(self.removals.values(), np.zeros(len(self.cases)))
        return _quantities(self.cases, removed)[quantity]

    def lacking(self, origin: date) -> list[Series]:
        """The series for want of which the removed cannot be counted on that day."""
        lacking = []
        if not self._has_usable_recoveries(origin):
            lacking.append(Series.RECOVERIES)
        if Series.DEATHS not in self.removals:
            lacking.append(Series.DEATHS)
        return lacking

    def lag(self, origin: date) -> float:
        """The days from a case to its removal: matched to the reports at the origin, or else assumed."""
        if self.lacking(origin):
            return ASSUMED_LAG_DAYS
        today = self.index(origin)
        return matching_lag(self.cases[: today + 1], self.reported(ChainQuantity.REMOVED)[today])

    def curve(self, quantity: ChainQuantity, first: date, last: date) -> Curve | None:
        """The reported quantity on those days from `first` to `last` that have data; None if none has."""
        days = days_between(max(first, self.history.start), min(last, self.history.data_end))
        if not days:
            return None
        values = self.reported(quantity)[[self.index(day) for day in days]]
        return Curve(dates=days, values=values.round(DECIMALS).tolist())

    def _has_usable_recoveries(self, origin: date) -> bool:
        if Series.RECOVERIES not in self.removals:
            return False
        today = self.index(origin)
        recovered = self.removals[Series.RECOVERIES]
        still_counted = recovered[today] > recovered[max(today - MAX_STILL_DAYS, 0)]
        possible = 0 < self.reported(ChainQuantity.REMOVED)[today] <= self.cases[today]
        return bool(still_counted and possible)


def early_sir(totals: Totals, checkpoints: GrowthCheckpoints, slip_days: int = 0) -> EarlySir | None:
    """Constant SIR rates, fitted from the eve of the 20% checkpoint until that of the 10% one.

    `slip_days` moves that window earlier. The result is None where the data cannot give the rates.
    """
    if not checkpoints.passed(20) or not checkpoints.passed(10):
        return None
    first = checkpoints.day(20) - timedelta(1 + slip_days)
    days = (checkpoints.day(10) - checkpoints.day(20)).days
    start = totals.index(first)
    if start < 0:
        return None
    window = slice(start, start + days)
    rates = fit_sir(
        totals.reported(ChainQuantity.ACTIVE)[window], totals.reported(ChainQuantity.REMOVED)[window]
    )
    if rates is None:
        return None
    beta, gamma = rates
    return EarlySir(first=first, days=days, beta=beta, gamma=gamma)


def tallies(
    totals: Totals,
    paths: Floats,
    *,
    origin: date,
    first_shown: date,
    latest: Totals,
    sir: EarlySir | None,
    retrospective: bool,
) -> list[Tally]:
    """Quantiles of total cases, the active and the removed, from `paths` of total cases (run x day).

    The paths start on the day after `origin`. Beside them are shown the reports since `first_shown`, the
    `latest` reports for their own days, and the early SIR fit. The thesis has one path, so only its median.
    """
    days = paths.shape[1]
    last = origin + timedelta(days)
    dates = days_between(origin + timedelta(1), last)
    levels = (0.5,) if retrospective else LEVELS
    removed = _removed_along(paths, totals, origin, retrospective)
    by_sir = _early_sir_curves(totals, sir, last) if sir else {}
    results = []
    for quantity, values in _quantities(paths, removed).items():
        is_reported = quantity is ChainQuantity.CASES or not totals.lacking(origin)
        bands = quantiles(values, levels).round(DECIMALS).tolist()
        results.append(
            Tally(
                quantity=quantity,
                dates=dates,
                quantiles=dict(zip(levels, bands, strict=True)),
                reported=totals.curve(quantity, first_shown, origin) if is_reported else None,
                later=latest.curve(quantity, dates[0], last) if is_reported else None,
                early_sir=by_sir.get(quantity),
            )
        )
    return results


def _removed_along(paths: Floats, totals: Totals, origin: date, retrospective: bool) -> Floats:
    """The removed (run x day) that go with these paths of total cases."""
    runs, days = paths.shape
    days_to_origin = totals.index(origin) + 1
    # The thesis removes cases that were reported after the origin, where a forecast must remove its own.
    reported = totals.cases[: days_to_origin + days] if retrospective else totals.cases[:days_to_origin]
    predicted = paths[:, len(reported) - days_to_origin :]
    cases = np.hstack([np.tile(reported, (runs, 1)), predicted])
    return np.minimum(lagged_removals(cases, totals.lag(origin), days), paths)


def _early_sir_curves(totals: Totals, sir: EarlySir, last: date) -> dict[ChainQuantity, Curve]:
    """The fit carried on until `last`, or until it has infected more people than there are."""
    days = days_between(sir.first, last)
    start = totals.index(sir.first)
    first_active = totals.reported(ChainQuantity.ACTIVE)[start]
    first_removed = totals.reported(ChainQuantity.REMOVED)[start]
    active, removed = sir_curves(first_active, first_removed, sir.beta, sir.gamma, len(days))
    cases = active + removed
    possible_days = int((cases <= totals.history.population).sum())
    return {
        quantity: Curve(dates=days[:possible_days], values=values[:possible_days].round(DECIMALS).tolist())
        for quantity, values in _quantities(cases, removed).items()
    }


def _quantities(cases: Floats, removed: Floats) -> dict[ChainQuantity, Floats]:
    return {ChainQuantity.CASES: cases, ChainQuantity.ACTIVE: cases - removed, ChainQuantity.REMOVED: removed}
