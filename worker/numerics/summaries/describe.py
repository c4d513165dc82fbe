"""A forecast's series with all that belongs beside them: the data, the fit and the risk of overflow."""

from datetime import timedelta

import numpy as np
from scipy.special import ndtri

from app.domain.calendar import Period, days_between
from app.domain.models import MODELS
from app.domain.notes import Caveat, Note
from app.domain.regions import Region
from app.domain.requests import ModelRequest
from app.domain.results import CHART_LEVELS, Bands, Curve, OverflowRisk, SeriesForecast
from app.domain.series import FORECAST_SERIES, STOCKS, Series
from worker.numerics.arrays import Floats, trailing_mean
from worker.numerics.data.history import History
from worker.numerics.interfaces import ModelInput, Projection
from worker.numerics.summaries.bands import DECIMALS, forecast_bands, period_of_series, series_bands
from worker.numerics.summaries.cori import counted_rt
from worker.numerics.summaries.hindsight import likely_revised

# Rt is shown from the day on which the leading series has reached this many people.
PEOPLE_BEFORE_RT = 20


def describe_series(
    data: ModelInput, projection: Projection, region: Region, request: ModelRequest
) -> list[SeriesForecast]:
    history, horizon, result = data.history, request.horizon, []
    corrected = data.cleaned.reports if not MODELS[request.model].as_reported else ()
    for bands in forecast_bands(data, projection, horizon):
        series = bands.series
        track, fitted = history.tracks.get(series), projection.estimates.fitted.get(series)
        if track and fitted is not None:
            reported = np.flatnonzero(np.isfinite(track.values))
            fitted = (
                7 * trailing_mean(fitted, 7) if series.is_flow and track.period is Period.WEEK else fitted
            )
            fitted = np.where(np.arange(history.days) >= reported[0], fitted, np.nan)
        result.append(
            SeriesForecast(
                **dict(bands),
                assumed=series in FORECAST_SERIES and series not in data.cleaned.reports,
                observed=curve(history, track.values) if track else None,
                fitted=None if fitted is None else curve(history, fitted.round(DECIMALS)),
                revised=likely_revised(data, series) if series in corrected else None,
                overflow=overflow_risk(history, region, series, projection.paths[series][:, :horizon]),
            )
        )
    return result


def overflow_risk(history: History, region: Region, series: Series, demand: Floats) -> OverflowRisk | None:
    """The chance that `demand` (run x day) passes capacity, and when it first does."""
    days = days_between(history.origin + timedelta(1), history.origin + timedelta(demand.shape[1]))
    places = np.array([region.capacity(series, day) for day in days], dtype=float)
    if np.isnan(places).all():
        return None
    over = demand > places
    overflows = over.any(axis=1)
    # argmax is 0 for a run that never overflows, so those runs are dropped first.
    first_days = over[overflows].argmax(axis=1)
    likely = days[int(np.median(first_days))] if len(first_days) else None
    return OverflowRisk(chance=float(overflows.mean()), likely_date=likely)


def capacity_notes(data: ModelInput, region: Region) -> list[Note]:
    notes = []
    for series in STOCKS:
        if reports := data.cleaned.reports.get(series):
            last = reports.days[-1]
            places, patients = region.capacity(series, data.history.date_of(last)), round(reports.total[last])
            if places is not None and places < patients:
                values: dict[str, int | str] = {"capacity": places, "count": patients}
                notes.append(Note(code=Caveat.CAPACITY_BELOW_OCCUPANCY, series=series, values=values))
    return notes


def past_rt(data: ModelInput, projection: Projection) -> Bands | None:
    if projection.estimates.past_log_rt is None:
        return None
    mean, deviation = projection.estimates.past_log_rt
    so_far = np.nancumsum(data.cleaned.reports[data.cleaned.target_series].daily)
    days = np.flatnonzero(np.isfinite(mean) & (so_far >= min(PEOPLE_BEFORE_RT, so_far[-1])))
    by_level = {
        level: np.exp(mean + ndtri(level) * deviation)[days].round(DECIMALS).tolist()
        for level in CHART_LEVELS
    }
    dates = [data.history.date_of(day) for day in days]
    return Bands(series=Series.RT, period=Period.DAY, dates=dates, quantiles=by_level)


def rt_from_counts(data: ModelInput) -> Bands | None:
    lead, history = data.cleaned.target_series, data.history
    if not lead.is_flow:
        return None
    reports, period = data.cleaned.reports[lead], period_of_series(data, lead)
    rt = counted_rt(reports.daily, history.disease.preset.serial_interval_days.value, CHART_LEVELS)
    days = reports.days[np.isfinite(rt[0, reports.days])]
    by_level = dict(zip(CHART_LEVELS, rt[:, days].round(DECIMALS).tolist(), strict=True))
    return (
        Bands(series=Series.RT, period=period, dates=list(map(history.date_of, days)), quantiles=by_level)
        if len(days)
        else None
    )


def weekly_bands(data: ModelInput, projection: Projection, horizon: int) -> list[Bands]:
    flows = [series for series in data.cleaned.reports if series.is_flow and series in projection.paths]
    return [series_bands(data, series, projection.paths[series], horizon, Period.WEEK) for series in flows]


def curve(history: History, values: Floats, last_days: int | None = None) -> Curve:
    days = np.flatnonzero(np.isfinite(values))
    days = days[days >= history.days - (last_days or history.days)]
    return Curve(dates=[history.date_of(day) for day in days], values=values[days].tolist())
