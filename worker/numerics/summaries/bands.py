"""From trajectories to quantiles, by day or by week. Sentence, chart, CSV and API all start here."""

from collections.abc import Sequence
from datetime import date, timedelta
from statistics import mode

import numpy as np

from app.domain.calendar import SATURDAY, Period, days_between, week_ends
from app.domain.errors import CannotForecastError
from app.domain.results import LEVELS, Bands, Interval
from app.domain.series import FORECAST_SERIES, Series
from app.domain.text import _
from worker.numerics.arrays import Floats
from worker.numerics.interfaces import ModelInput, Projection
from worker.numerics.threads import in_chunks

DECIMALS = 3


def quantiles(paths: Floats, levels: Sequence[float] = LEVELS) -> Floats:
    """Level x day, from run x day. Equal to `np.quantile`; one full sort beats its 46 partial ones."""
    by_day = paths.T
    position = np.array(levels) * (len(paths) - 1)
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    result = np.empty((len(by_day), len(levels)))

    def sort(first: int, stop: int) -> None:
        # A day at a time, so that each copy stays in the processor's cache.
        for day in range(first, stop):
            ordered = np.sort(by_day[day])
            result[day] = ordered[below] + (position - below) * (ordered[above] - ordered[below])

    in_chunks(sort, len(by_day), smallest=1 + 100_000 // len(paths))
    return result.T


def interval(values: Floats) -> Interval:
    low, median, high = quantiles(values[:, None], (0.1, 0.5, 0.9))[:, 0].round(DECIMALS + 3)
    return Interval(low=low, median=median, high=high)


def period_of_series(data: ModelInput, series: Series) -> Period:
    """As it is reported; a series that is not follows the leading one."""
    reported = series in data.cleaned.reports or (
        series not in FORECAST_SERIES and series in data.history.tracks
    )
    return data.history.tracks[series if reported else data.cleaned.target_series].period


def last_weekday(data: ModelInput, series: Series) -> int:
    """Weeks end where the data's own weeks do, and otherwise on Saturday."""
    if period_of_series(data, series) is Period.DAY:
        return SATURDAY
    days = data.cleaned.reports.get(series, data.cleaned.reports[data.cleaned.target_series]).days
    if series not in FORECAST_SERIES and series in data.history.tracks:
        days = np.flatnonzero(np.isfinite(data.history.tracks[series].values))
    return mode(data.history.date_of(day).weekday() for day in days[::-1][:5])


def week_totals(data: ModelInput, series: Series, paths: Floats, ends: Sequence[date]) -> Floats:
    """Run x week. A week that began before the origin includes the days that were already reported."""
    totals = np.empty((len(paths), len(ends)))
    for week, end in enumerate(ends):
        stop = (end - data.history.origin).days
        totals[:, week] = paths[:, max(stop - 7, 0) : stop].sum(axis=1)
        if stop < 7:
            reported = np.full(7 - stop, np.nan)
            if series in data.cleaned.reports and period_of_series(data, series) is Period.DAY:
                reported = data.cleaned.reports[series].by_day[stop - 7 :]
            elif series is Series.TESTS and period_of_series(data, series) is Period.DAY:
                reported = data.history.tracks[series].admitted[stop - 7 :]
            # A day without a report is taken to be like the same weekday of the run's first week.
            unreported = paths[:, stop:7][:, np.isnan(reported)].sum(axis=1)
            totals[:, week] += np.nansum(reported) + unreported
    return totals.clip(0, data.history.population)


def dated_values(
    data: ModelInput, series: Series, paths: Floats, horizon: int, weekday: int | None
) -> tuple[list[date], Floats]:
    """Run x date: by day, or by the week that ends on `weekday`."""
    origin = data.history.origin
    if weekday is None:
        return days_between(origin + timedelta(1), origin + timedelta(horizon)), paths[:, :horizon]
    dates = week_ends(origin, horizon, weekday)
    days = [(day - origin).days - 1 for day in dates]
    return dates, week_totals(data, series, paths, dates) if series.is_flow else paths[:, days]


def bands_of(series: Series, period: Period, dates: list[date], values: Floats) -> Bands:
    if not np.isfinite(values).all():
        raise FloatingPointError(f"The model returned values for {series} that are not numbers")
    by_level = dict(zip(LEVELS, quantiles(values).round(DECIMALS).tolist(), strict=True))
    return Bands(series=series, period=period, dates=dates, quantiles=by_level)


def series_bands(data: ModelInput, series: Series, paths: Floats, horizon: int, period: Period) -> Bands:
    """Series that are reported weekly come by week, whatever `period` says."""
    weekly = Period.WEEK in (period, period_of_series(data, series))
    found = dated_values(data, series, paths, horizon, last_weekday(data, series) if weekly else None)
    return bands_of(series, Period.WEEK if weekly else Period.DAY, *found)


def forecast_bands(
    data: ModelInput, projection: Projection, horizon: int, period: Period = Period.DAY
) -> list[Bands]:
    paths = projection.paths
    result = [
        series_bands(data, series, paths[series], horizon, period) for series in Series if series in paths
    ]
    if not any(bands.dates for bands in result):
        raise CannotForecastError(_("No week ends within the horizon; weekly rows may need 7 days or more."))
    return result
