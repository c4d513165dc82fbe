"""Which series a forecast can rest on, and what a reader should know about them."""

from dataclasses import dataclass

import numpy as np

from app.domain.errors import CannotForecastError
from app.domain.intake.quality import RECENT_DAYS, Flaw
from app.domain.notes import Caveat, Note
from app.domain.series import FORECAST_SERIES, Series
from app.domain.text import _, count, day_and_month, full_date, joined
from worker.numerics.data.cleaning.reports import Reports, prepare_reports
from worker.numerics.data.history import History

MIN_DAYS = 14
MIN_REPORTS = 3
MIN_PEOPLE = 10
LONGEST_SILENCE_DAYS = 35
LONGEST_USUAL_GAP_DAYS = 10
# A series that is this much older than another gives way to it as the one that transmission is fitted to.
LEAD_TOLERANCE_DAYS = 14
FEW_COUNTS = 30
_STRETCHES = {
    Flaw.IMPOSSIBLE_LEVEL: Caveat.LEVEL_LEFT_OUT,
    Flaw.NEW_LEVEL: Caveat.NEW_LEVEL_LEFT_OUT,
    Flaw.EXCLUDED: Caveat.EXCLUDED,
    Flaw.KEPT: Caveat.KEPT,
}


@dataclass(frozen=True)
class CleanedData:
    reports: dict[Series, Reports]
    target_series: Series  # the earliest sign of infections that is up to date
    notes: list[Note]

    @property
    def repaired(self) -> list[Series]:
        """Those whose recent reports the fit does not see as they were given."""
        repairs = set(Flaw) - {Flaw.KEPT, Flaw.SCHEDULE, Flaw.LASTING_JUMP}
        return [series for series, reports in self.reports.items() if reports.lately(*repairs)]


def clean_history(history: History) -> CleanedData:
    """Raises `CannotForecastError`, with the reason, where no series will do."""
    _check_population(history)
    found, reasons = {}, {}
    for series in FORECAST_SERIES:
        if series in history.tracks:
            reports = prepare_reports(series, history.tracks[series])
            if reason := _unusable(history, series, reports):
                reasons[series] = reason
            else:
                found[series] = reports
    telling = [series for series in found if np.nansum(found[series].total) >= MIN_PEOPLE]
    if not telling:
        for series, reports in found.items():
            message = _("they add up to {total}, and a forecast needs at least {fewest}.")
            reasons[series] = message.format(total=count(np.nansum(reports.total)), fewest=MIN_PEOPLE)
        first = min(reasons, key=FORECAST_SERIES.index)
        raise CannotForecastError(first.label + ": " + reasons[first])
    newest = max(found[series].days[-1] for series in telling)
    lead = next(series for series in telling if newest - found[series].days[-1] <= LEAD_TOLERANCE_DAYS)
    notes = [Note(code=Caveat.SERIES_STOPPED, series=series) for series in reasons]
    for series, reports in found.items():
        notes += _notes(history, series, reports, series is lead)
    return CleanedData(found, lead, notes)


def _check_population(history: History) -> None:
    for series in FORECAST_SERIES:
        if series in history.tracks:
            values = np.nan_to_num(history.tracks[series].admitted)
            people = values.sum() if series.is_flow else values.max()
            if people > history.population:
                message = _("{series}: {people} is more than the population of {population}; correct it.")
                raise CannotForecastError(
                    message.format(
                        series=series.label, people=count(people), population=count(history.population)
                    )
                )


def _unusable(history: History, series: Series, reports: Reports) -> str | None:
    reported = np.flatnonzero(history.tracks[series].admitted >= 0)
    covered = reported[-1] - reported[0] + history.tracks[series].period.days if len(reported) else 0
    if len(reported) < MIN_REPORTS or covered < MIN_DAYS or not len(reports.days):
        message = _("the history is too short; a forecast needs {days} days or {fewest} weekly reports.")
        return message.format(days=MIN_DAYS, fewest=MIN_REPORTS)
    if (gap := np.median(np.diff(reported[-6:]))) > LONGEST_USUAL_GAP_DAYS:
        message = _("reports are about {days} days apart, and a forecast needs daily or weekly ones.")
        return message.format(days=round(gap))
    if history.days - 1 - reports.days[-1] > LONGEST_SILENCE_DAYS:
        message = _("the last usable report, of {day}, is more than {days} days before {origin}.")
        if reports.pending:
            message = _("they fell abruptly to zero after {day}, which looks like the end of reporting.")
        last = full_date(history.date_of(reports.days[-1]))
        return message.format(day=last, days=LONGEST_SILENCE_DAYS, origin=full_date(history.origin))
    return None


def _notes(history: History, series: Series, reports: Reports, leads: bool) -> list[Note]:
    track = history.tracks[series]
    silence = int(history.days - 1 - reports.days[-1])
    recent = round(float(np.nansum(reports.daily[: reports.days[-1] + 1][-14:])))
    strays = joined(
        ", ",
        [day_and_month(history.date_of(day)) for day in reports.strays if day >= history.days - RECENT_DAYS],
    )
    negatives = len(reports.lately(Flaw.NEGATIVE))
    candidates: list[tuple[bool, Caveat, dict[str, int | str]]] = [
        (reports.pending > 0, Caveat.ZEROS_PENDING, {"count": reports.pending}),
        (silence >= 2 + track.period.days, Caveat.REPORTS_END_EARLY, {"days": silence}),
        (negatives > 0, Caveat.NEGATIVES_LEFT_OUT, {"count": negatives}),
        (bool(strays), Caveat.STRAYS_LEFT_OUT, {"days": strays}),
        (leads and recent < FEW_COUNTS, Caveat.FEW_COUNTS, {"count": recent}),
    ]
    for flaw, code in _STRETCHES.items():
        if days := reports.lately(flaw):
            first, last = (day_and_month(history.date_of(day)) for day in (days[0], days[-1]))
            dates = first if first == last else _("{first} to {last}").format(first=first, last=last)
            candidates.append((True, code, {"count": len(days), "dates": dates}))
    return [Note(code=code, series=series, values=values) for applies, code, values in candidates if applies]
