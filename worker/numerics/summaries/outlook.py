"""The short answer: where the leading series will be in about two weeks."""

from datetime import date, timedelta

import numpy as np
from scipy.special import ndtri

from app.domain.calendar import Period, days_between, week_ends
from app.domain.notes import Caveat
from app.domain.results import Curve, Interval, Outlook, Trend
from app.domain.series import Series
from worker.numerics.arrays import Floats, trailing_mean
from worker.numerics.interfaces import ModelInput, Projection
from worker.numerics.summaries.bands import (
    DECIMALS,
    interval,
    last_weekday,
    period_of_series,
    quantiles,
    week_totals,
)
from worker.numerics.summaries.cori import growth_of

# The outlook looks this far ahead, whatever the horizon.
OUTLOOK_DAYS = 14
PAST_WEEKS = 12
LIKELY = 2 / 3
# A change within this factor over two weeks counts as steady; one beyond the smaller counts as a move.
STEADY_FACTOR = 1.25
MOVING_FACTOR = 1.05


def outlook(data: ModelInput, projection: Projection) -> Outlook:
    series, origin = data.cleaned.target_series, data.history.origin
    reports, paths, period = (
        data.cleaned.reports[series],
        projection.paths[series],
        period_of_series(data, series),
    )
    until = origin + timedelta(OUTLOOK_DAYS)
    if period is Period.WEEK:
        until = week_ends(origin, OUTLOOK_DAYS, last_weekday(data, series))[-1]
    expected = _levels(data, paths, [until])[:, 0]
    recent = people = float(reports.total[reports.days[-1]])
    if series.is_flow:
        recent, people = reports.recent_level * period.days, reports.recent_level * 7
    weeks = trailing_mean(reports.daily, 7)[reports.days[-1] :: -7][:PAST_WEEKS][::-1].round(DECIMALS)
    few = any(note.code is Caveat.FEW_COUNTS for note in data.cleaned.notes)
    return Outlook(
        series=series,
        period=period,
        recent=round(recent, DECIMALS),
        incidence=round(people / data.history.population * 100_000, DECIMALS),
        until=until,
        expected=interval(expected),
        chance_higher=float((expected > recent).mean()),
        trend=Trend.UNCLEAR if few else _trend(expected, recent),
        rt=_rt_at_origin(projection),
        past_weeks=[float(week) if np.isfinite(week) else None for week in weeks],
        growth=growth_of(reports),
        last_report=data.history.date_of(reports.days[-1]),
    )


def smooth_medians(data: ModelInput, projection: Projection) -> Curve:
    """What the outlook would expect if it looked to each day, or each week's end, of the horizon."""
    series, origin = data.cleaned.target_series, data.history.origin
    horizon = projection.paths[series].shape[1]
    days = days_between(origin + timedelta(1), origin + timedelta(horizon))
    if period_of_series(data, series) is Period.WEEK:
        days = week_ends(origin, horizon, last_weekday(data, series))
    medians = quantiles(_levels(data, projection.paths[series], days), [0.5])[0]
    return Curve(dates=days, values=medians.round(DECIMALS).tolist())


def _levels(data: ModelInput, paths: Floats, days: list[date]) -> Floats:
    """Run x day. A flow is taken over a whole week, so that the answer does not depend on the weekday."""
    series = data.cleaned.target_series
    if series.is_flow:
        return week_totals(data, series, paths, days) * period_of_series(data, series).days / 7
    return paths[:, [(day - data.history.origin).days - 1 for day in days]]


def _trend(expected: Floats, recent: float) -> Trend:
    if (expected > recent * MOVING_FACTOR).mean() >= LIKELY:
        return Trend.RISING
    if (expected < recent / MOVING_FACTOR).mean() >= LIKELY:
        return Trend.FALLING
    near = (expected <= recent * STEADY_FACTOR) & (expected >= recent / STEADY_FACTOR)
    return Trend.STEADY if near.mean() >= 0.5 else Trend.UNCLEAR


def _rt_at_origin(projection: Projection) -> Interval | None:
    if projection.estimates.past_log_rt is None:
        return interval(projection.paths[Series.RT][:, 0]) if Series.RT in projection.paths else None
    return rt_at_origin(*projection.estimates.past_log_rt)


def rt_at_origin(past_log_rt: Floats, deviations: Floats) -> Interval:
    """Today's Rt with 8 chances in 10, from the mean and standard deviation of its log by day."""
    mean = past_log_rt[-1]
    deviation = deviations[-1]
    low, median, high = np.exp(mean + ndtri([0.1, 0.5, 0.9]) * deviation).round(DECIMALS)
    return Interval(low=low, median=median, high=high)
