"""From a course of weekly levels, and its past errors, to daily runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.planning.plans import Baseline
from app.domain.series import FORECAST_SERIES, Series
from worker.numerics.arrays import Floats
from worker.numerics.data.weekly_levels import WEEKS_AHEAD
from worker.numerics.interfaces import HINDCAST_LEADS, HINDCAST_WEEKS, Fit, ModelInput, Progress, Trajectories
from worker.numerics.models.draws import ModelDraws
from worker.numerics.models.statistical.weekly.features import Features, features_of
from worker.numerics.models.statistical.weekly.learning import Course
from worker.numerics.plans.schedule import Schedule
from worker.numerics.streams import named_stream

TAIL = 5  # degrees of freedom of Student's t, whose mean absolute value is 0.95
HALF_LIFE_WEEKS = 52
# Errors as multiples of `Features.doubt`: the usual size, and the most that one can count for.
USUAL_ERROR, LARGEST_ERROR = 1.3, 6.0
# In weeks: the weight of that usual size in the pool's, and of the pool's in a region's own.
PRIOR_WEEKS, POOL_WEEKS = 4, 20
# A surprise in one week's growth carries on by this share into each later week.
MOMENTUM = 0.5


@dataclass(frozen=True)
class SeriesFit:
    """The weekly forecasts that were made for one series, and where the region stands among them."""

    course: Course
    row: int  # the region's
    silent_days: int  # from its last usable report to the origin


@dataclass(frozen=True)
class WeeklyFit(Fit):
    """A regression of weekly log levels, for each reported series."""

    data: ModelInput
    by_series: Mapping[Series, SeriesFit]

    @classmethod
    def of(cls, data: ModelInput, regress: Callable[[Features], Course], pooled: bool) -> Self:
        """Run `regress` on the region's features, and if `pooled` on those of its peers too."""
        return cls(
            data, {series: _fit_series(data, series, regress, pooled) for series in data.cleaned.reports}
        )

    def draw(self, runs: int, horizon: int, generator: np.random.Generator) -> "WeeklyDraws":
        """Draw errors as large as the past ones around the latest forecast."""
        return WeeklyDraws(self, runs, horizon, generator)

    def hindcast_errors(self) -> dict[Series, Floats]:
        """The regression is refitted at every past week, so its own past errors are hindcasts' errors."""
        errors = {}
        for series, fit in self.by_series.items():
            newest_first = fit.course.errors[fit.row, -2::-1, :HINDCAST_LEADS]
            silent_weeks = np.full((fit.silent_days // 7, HINDCAST_LEADS), np.nan)
            errors[series] = np.vstack([silent_weeks, newest_first])[:HINDCAST_WEEKS]
        return errors


class WeeklyDraws(ModelDraws):
    """Expected counts by day, between the drawn weekly levels."""

    def __init__(self, fit: WeeklyFit, runs: int, horizon: int, generator: np.random.Generator) -> None:
        super().__init__(fit.data, runs, horizon, generator)
        self._means = {
            series: _daily(fit.data, series, series_fit, runs, horizon, named_stream(generator, series))
            for series, series_fit in fit.by_series.items()
        }

    def latent_course(self, schedule: Schedule, baseline: Baseline, progress: Progress) -> Trajectories:
        """The drawn counts; no measure changes them."""
        return Trajectories({}, {series: means.T[..., None] for series, means in self._means.items()})


def _fit_series(
    data: ModelInput, series: Series, regress: Callable[[Features], Course], pooled: bool
) -> SeriesFit:
    pool = data.peers
    # A series follows the target series if that comes earlier on a patient's path.
    leader = min(series, data.cleaned.target_series, key=FORECAST_SERIES.index)
    peers = [code for code, peer in pool.peers.items() if {series, leader} <= peer.daily.keys()]
    codes = peers if pooled and data.code in peers else [data.code]
    silent_days = int(data.history.days - 1 - data.cleaned.reports[series].days[-1])
    settings = (series, leader, silent_days, pooled and data.disease.seasonal)
    course = pool.shared((regress, *codes, *settings), lambda: regress(features_of(pool, codes, *settings)))
    return SeriesFit(course, codes.index(data.code), silent_days)


def _spread(course: Course, row: int) -> Floats:
    """By lead, the scale of the region's errors on the log level."""
    sizes = np.minimum(np.abs(course.errors) / course.features.doubt, LARGEST_ERROR)
    weights = np.isfinite(sizes) * 0.5 ** (np.arange(sizes.shape[1])[::-1, None] / HALF_LIFE_WEEKS)
    totals, weeks = np.nansum(sizes * weights, axis=1), weights.sum(axis=1)
    shared = (totals.sum(axis=0) + PRIOR_WEEKS * USUAL_ERROR) / (weeks.sum(axis=0) + PRIOR_WEEKS)
    own = (totals[row] + POOL_WEEKS * shared) / (weeks[row] + POOL_WEEKS)
    return np.asarray(course.features.doubt[row, -1] * own / 0.95)


def _daily(
    data: ModelInput, series: Series, fit: SeriesFit, runs: int, horizon: int, generator: np.random.Generator
) -> Floats:
    """Expected counts, day x run."""
    course = fit.course
    row = fit.row
    silent_days = fit.silent_days
    # A flow's weekly total belongs to the week's middle.
    position = (silent_days + 1 + np.arange(horizon) + 3 * series.is_flow) / 7
    weeks = max(int(position[-1]) + 1, WEEKS_AHEAD)
    median = np.r_[course.features.levels[row, -1], course.ahead[row, -1].clip(min=0)]
    further = np.arange(1, weeks - WEEKS_AHEAD + 1)
    median = np.r_[median, median[-1] + (median[-1] - median[-2]) * (1 - MOMENTUM**further)].clip(min=0)
    spread = _spread(course, row)
    spread = np.r_[spread, spread[-1] * np.sqrt(1 + further / WEEKS_AHEAD)]
    # The errors include the noise of counting, which is added afterwards.
    counting = data.cleaned.reports[series].noise ** 2 / (np.expm1(median[1:]) + 2) * (TAIL - 2) / TAIL
    late = data.peers.lateness(data.code, series).variance[min(silent_days, 20)]
    spread = np.sqrt(np.maximum(spread**2 - counting, spread**2 / 4) + late)
    for_tails, for_weeks = generator.spawn(2)
    lags = np.subtract.outer(np.arange(weeks), np.arange(weeks))
    carried = (lags >= 0) * (1 + MOMENTUM * lags)
    carried *= (spread / np.linalg.norm(carried, axis=1))[:, None]
    shocks = for_weeks.standard_normal((weeks, runs)) / np.sqrt(for_tails.chisquare(TAIL, runs) / TAIL)
    errors = np.array([carried[week, : week + 1] @ shocks[: week + 1] for week in range(weeks)])
    levels = median[:, None] + np.vstack([errors[0] * series.is_flow / 4, errors])
    before, share = position.astype(int), (position % 1)[:, None]
    daily = ((1 - share) * levels[before] + share * levels[before + 1]).clip(
        max=np.log1p(data.history.population)
    )
    # Even after weeks of zeros a count can come.
    return np.asarray(np.maximum(np.expm1(daily), 0.1 * np.exp(daily)) / (7 if series.is_flow else 1))
