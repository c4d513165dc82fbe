"""From a region's reports to a method's grid, and from its steps back to days as they are reported."""

from collections.abc import Callable
from functools import partial

import numpy as np

from app.domain.calendar import Period
from app.domain.errors import CannotForecastError
from app.domain.series import COVARIATE_MAXIMA, Series
from app.domain.text import _
from worker.numerics.arrays import Floats
from worker.numerics.data.cleaning.reports import Reports, prepare_reports
from worker.numerics.data.fit_data import LONGEST_SILENCE_DAYS, LONGEST_USUAL_GAP_DAYS
from worker.numerics.data.history import History
from worker.numerics.interfaces import ModelInput
from worker.numerics.models.sampled import SampledFit
from worker.numerics.models.statistical.timeseries.grid import MIN_STEPS, Regular
from worker.numerics.models.statistical.timeseries.scale import Scale
from worker.numerics.streams import named_stream

# A method: takes a series, steps, runs and a generator; returns step x run in the series' own units.
Extend = Callable[[Regular, int, int, np.random.Generator], Floats]

COVARIATES = (Series.TESTS, Series.ISOLATION_INDEX, Series.ASYMPTOMATIC_SHARE)


def fit_each(data: ModelInput, extend: Extend) -> SampledFit:
    """Every series on its own. Raises `CannotForecastError` if the target series is too short."""
    target = data.cleaned.target_series
    if not _regular(data.history, target, data.cleaned.reports[target]).long_enough:
        message = _(
            "{series}: the history is too short for this model, which needs {days} daily reports, "
            "or {weeks} weeks of weekly or small counts."
        )
        raise CannotForecastError(message.format(series=target.label, days=MIN_STEPS[1], weeks=MIN_STEPS[7]))
    return SampledFit(data, partial(_sample_each, extend))


def _sample_each(
    extend: Extend, data: ModelInput, runs: int, days: int, generator: np.random.Generator
) -> dict[Series, Floats]:
    history = data.history
    paths = {}
    for series, reports in data.cleaned.reports.items():
        regular = _regular(history, series, reports)
        stream = named_stream(generator, series)
        paths[series] = _counts(history, extend, series, reports, regular, days, runs, stream)
    for series in COVARIATES:
        covariate = extended(history, extend, series, days, runs, named_stream(generator, series))
        if covariate is not None:
            paths[series] = covariate
    return paths


def extended(
    history: History, extend: Extend, series: Series, horizon: int, runs: int, generator: np.random.Generator
) -> Floats | None:
    """Run x day from the day after the origin for one of `COVARIATES`; None without enough recent values."""
    if series not in history.tracks:
        return None
    track = history.tracks[series]
    possible = (track.admitted >= 0) & (track.admitted <= COVARIATE_MAXIMA.get(series, np.inf))
    days = np.flatnonzero(possible)
    if len(days) < min(MIN_STEPS.values()) or np.median(np.diff(days[-6:])) > LONGEST_USUAL_GAP_DAYS:
        return None
    reports = prepare_reports(series, track) if series.is_flow else None
    days = reports.days if reports else days
    if not len(days) or (silence := history.days - 1 - int(days[-1])) > LONGEST_SILENCE_DAYS:
        return None
    if reports:
        regular = _regular(history, series, reports)
    else:
        regular = Regular.of(series, np.where(possible, track.values, np.nan), track.period.days)
    if not regular.long_enough:
        return None
    if reports:
        return _counts(history, extend, series, reports, regular, horizon, runs, generator)
    return _levels(regular, _steps(extend, regular, silence + horizon, runs, generator))[silence:][:horizon].T


def _regular(history: History, series: Series, reports: Reports) -> Regular:
    # Small daily counts were joined into weeks, and some daily files hold one report a week.
    weekly = history.tracks[series].period is Period.WEEK or np.median(reports.span[reports.days[-3:]]) >= 5
    return Regular.of(series, reports.daily, 7 if weekly else 1)


def _counts(
    history: History,
    extend: Extend,
    series: Series,
    reports: Reports,
    regular: Regular,
    horizon: int,
    runs: int,
    generator: np.random.Generator,
) -> Floats:
    """Run x day. The method runs from the last usable report, and the days up to the origin are dropped."""
    silence = history.days - 1 - int(reports.days[-1])
    method, sharing = generator.spawn(2)
    steps = _steps(extend, regular, silence + horizon, runs, method)
    weekday = np.roll(reports.weekday[-7:], silence)
    if not series.is_flow:
        daily = _levels(regular, steps).round()
    elif regular.step == 1:
        daily = (steps * np.resize(weekday, len(steps))[:, None]).round()
    elif history.tracks[series].period is Period.WEEK:
        daily = np.repeat(steps.round() / 7, 7, axis=0)
    else:
        shared = sharing.multinomial(steps.round().astype(np.int64), weekday / weekday.sum())
        daily = shared.transpose(0, 2, 1).reshape(-1, runs).astype(float)
    return daily[silence:][:horizon].T


def _steps(extend: Extend, regular: Regular, days: int, runs: int, generator: np.random.Generator) -> Floats:
    steps = -(-days // regular.step)
    if regular.long_enough and np.ptp(regular.values[-MIN_STEPS[regular.step] :]) > 0:
        return extend(regular, steps, runs, generator)
    # Nothing to fit, which leaves the simplest case of every method: a random walk.
    scale = Scale(regular)
    shocks = scale.shocks(np.diff(scale.values)[-MIN_STEPS[regular.step] :], steps, runs, generator)
    return scale.back(scale.values[-1] + shocks.cumsum(axis=0))


def _levels(regular: Regular, steps: Floats) -> Floats:
    """Day x run, in straight lines from each step to the next."""
    before = np.vstack([np.full_like(steps[0], regular.values[-1]), steps[:-1]])
    left = np.arange(regular.step)[::-1, None] / regular.step
    return np.asarray(steps[:, None] + left * (before - steps)[:, None]).reshape(-1, steps.shape[1])
