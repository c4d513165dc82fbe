"""From a course of weekly levels, and its past errors, to daily runs."""

from collections.abc import Callable

import numpy as np

from app.domain.series import FORECAST_SERIES, Series
from worker.numerics.arrays import Floats
from worker.numerics.data.weekly_levels import WEEKS_AHEAD
from worker.numerics.models.statistical.weekly.features import Features, features_of
from worker.numerics.models.statistical.weekly.learning import Course
from worker.numerics.projection import RECORD_LEADS, RECORD_WEEKS, Projection, Task

TAIL = 5  # degrees of freedom of Student's t, whose mean absolute value is 0.95
HALF_LIFE_WEEKS = 52
# Errors as multiples of `Features.doubt`: the usual size, and the most that one can count for.
USUAL_ERROR, LARGEST_ERROR = 1.3, 6.0
# In weeks: the weight of that usual size in the pool's, and of the pool's in a region's own.
PRIOR_WEEKS, POOL_WEEKS = 4, 20
# A surprise in one week's growth carries on by this share into each later week.
MOMENTUM = 0.5


def project_weekly(
    task: Task, generator: np.random.Generator, fit: Callable[[Features], Course], pooled: bool
) -> Projection:
    paths, expected, record = {}, {}, {}
    generators, pool, lead = (
        dict(zip(FORECAST_SERIES, generator.spawn(len(FORECAST_SERIES)), strict=True)),
        task.pool,
        task.usable.target_series,
    )
    for series, reports in task.usable.reports.items():
        leader = lead if FORECAST_SERIES.index(lead) < FORECAST_SERIES.index(series) else series
        peers = [code for code, peer in pool.peers.items() if {series, leader} <= peer.daily.keys()]
        codes = peers if pooled and task.code in peers else [task.code]
        silent_days = int(task.history.days - 1 - reports.days[-1])
        settings = (series, leader, silent_days, pooled and task.history.disease.seasonal)
        course = pool.shared((fit, *codes, *settings), lambda: fit(features_of(pool, codes, *settings)))  # noqa: B023
        row, (for_course, for_noise) = codes.index(task.code), generators[series].spawn(2)
        means = _daily(task, series, course, row, silent_days, for_course)
        expected[series], paths[series] = means.T, reports.with_noise(means, for_noise).T
        newest_first = course.errors[row, -2::-1, :RECORD_LEADS]
        record[series] = np.pad(newest_first, ((silent_days // 7, 0), (0, 0)), constant_values=np.nan)[
            :RECORD_WEEKS
        ]
    return Projection(paths, expected=expected, record=record)


def _spread(course: Course, row: int) -> Floats:
    """By lead, the scale of the region's errors on the log level."""
    sizes = np.minimum(np.abs(course.errors) / course.features.doubt, LARGEST_ERROR)
    weights = np.isfinite(sizes) * 0.5 ** (np.arange(sizes.shape[1])[::-1, None] / HALF_LIFE_WEEKS)
    totals, weeks = np.nansum(sizes * weights, axis=1), weights.sum(axis=1)
    shared = (totals.sum(axis=0) + PRIOR_WEEKS * USUAL_ERROR) / (weeks.sum(axis=0) + PRIOR_WEEKS)
    own = (totals[row] + POOL_WEEKS * shared) / (weeks[row] + POOL_WEEKS)
    return np.asarray(course.features.doubt[row, -1] * own / 0.95)


def _daily(
    task: Task, series: Series, course: Course, row: int, silent_days: int, generator: np.random.Generator
) -> Floats:
    """Expected counts, day x run."""
    # A flow's weekly total belongs to the week's middle.
    position = (silent_days + 1 + np.arange(task.horizon) + 3 * series.is_flow) / 7
    weeks = max(int(position[-1]) + 1, WEEKS_AHEAD)
    median = np.r_[course.features.levels[row, -1], course.ahead[row, -1].clip(min=0)]
    further = np.arange(1, weeks - WEEKS_AHEAD + 1)
    median = np.r_[median, median[-1] + (median[-1] - median[-2]) * (1 - MOMENTUM**further)].clip(min=0)
    spread = _spread(course, row)
    spread = np.r_[spread, spread[-1] * np.sqrt(1 + further / WEEKS_AHEAD)]
    # The errors include the noise of counting, which is added afterwards.
    counting = task.usable.reports[series].noise ** 2 / (np.expm1(median[1:]) + 2) * (TAIL - 2) / TAIL
    late = task.pool.lateness(task.code, series).variance[min(silent_days, 20)]
    spread = np.sqrt(np.maximum(spread**2 - counting, spread**2 / 4) + late)
    for_tails, for_weeks = generator.spawn(2)
    lags = np.subtract.outer(np.arange(weeks), np.arange(weeks))
    carried = (lags >= 0) * (1 + MOMENTUM * lags)
    carried *= (spread / np.linalg.norm(carried, axis=1))[:, None]
    shocks = for_weeks.standard_normal((weeks, task.runs)) / np.sqrt(
        for_tails.chisquare(TAIL, task.runs) / TAIL
    )
    errors = np.array([carried[week, : week + 1] @ shocks[: week + 1] for week in range(weeks)])
    levels = median[:, None] + np.vstack([errors[0] * series.is_flow / 4, errors])
    before, share = position.astype(int), (position % 1)[:, None]
    daily = ((1 - share) * levels[before] + share * levels[before + 1]).clip(
        max=np.log1p(task.history.population)
    )
    # Even after weeks of zeros a count can come.
    return np.asarray(np.maximum(np.expm1(daily), 0.1 * np.exp(daily)) / (7 if series.is_flow else 1))
