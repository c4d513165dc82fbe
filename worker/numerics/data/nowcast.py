"""The nowcast: how much the latest reports are still likely to grow, by the chain ladder on stored revisions.

A report's age is the number of days from its date to the origin. From the revisions of past weeks we
estimate g(a), the mean log growth of a report between the ages a and a + 7. A report of age a is then
expected to end at

    reported * exp(g(a) + g(a + 7) + ...),

summed over ages below `AGES`. The weeks' growths are taken as independent, so their variances add up too.
The constants were chosen on the backtests in docs/measurements.md.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from app.domain.series import FORECAST_SERIES, Series, Vintage
from worker.numerics.arrays import Floats

# A report is taken to be final at three weeks of age.
AGES = 21
# Revisions of this many past weeks are used, and their weight halves with each half-life.
WEEKS_USED = 26
HALF_LIFE_WEEKS = 6
# A larger change in one week, on the log scale, mends an error and says little of the next report.
MAX_LOG_GROWTH = 0.5
# The revision of a report of this size has half the weight of a large one's.
HALF_WEIGHT_COUNT = 10
# In weeks of a region's own revisions: the weight of its peers' mean, or without peers that of no growth.
PEER_WEIGHT = 2.0
PRIOR_WEIGHT = 0.5
# A smaller correction, on the log scale, is not made.
MIN_CORRECTION = 0.005


@dataclass(frozen=True)
class DevelopmentFactors:
    """How reports of each age grew in the following week, as sums that can be pooled over regions.

    Each array has one entry per age in days. With the log growth g and the weight w of each past week,
    they hold the sums of w, of w g and of w g^2.
    """

    weight: Floats
    growth: Floats
    squared_growth: Floats


@dataclass(frozen=True)
class DelayCorrection:
    """By a report's age in days: the log of the factor by which it will still grow, and its variance."""

    growth: Floats
    variance: Floats

    def apply(self, values: Floats, spread_weeks: bool = False) -> Floats:
        """The nowcast of daily `values` that end at the origin.

        With `spread_weeks`, weekly reports lie spread over their seven days, and each of those days takes
        the correction of its report.
        """
        growth = np.convolve(self.growth, np.ones(7)) if spread_weeks else self.growth
        growth_by_age = np.pad(growth, (0, len(values)))[: len(values)]
        return np.asarray(values * np.exp(growth_by_age[::-1]))


def development_factors(
    vintages: Iterable[Vintage], origin: date, known_by: date
) -> dict[Series, DevelopmentFactors]:
    """How each series' reports were revised in the `WEEKS_USED` weeks up to `known_by`.

    `vintages` come in the order in which they became known. A series is left out if none of its reports
    was known in two weeks running.
    """
    weeks_ago = np.arange(1, WEEKS_USED + 1)[:, None]
    recency = 0.5 ** ((weeks_ago - 1) / HALF_LIFE_WEEKS)
    # Week x age: the age today of the report that had each age in that week.
    age_today = 7 * weeks_ago + np.arange(AGES)
    factors = {}
    for series, triangle in _reporting_triangles(vintages, origin, known_by).items():
        before = triangle[weeks_ago, age_today]
        after = triangle[weeks_ago - 1, age_today]
        known = (before >= 0) & (after >= 0)
        if not known.any():
            continue
        # An unknown pair becomes a pair of zeros, which has no weight.
        before = np.where(known, before, 0)
        after = np.where(known, after, 0)
        growth = np.log((after + 1) / (before + 1)).clip(-MAX_LOG_GROWTH, MAX_LOG_GROWTH)
        weight = recency * after / (after + HALF_WEIGHT_COUNT)
        factors[series] = DevelopmentFactors(
            weight=weight.sum(axis=0),
            growth=(weight * growth).sum(axis=0),
            squared_growth=(weight * growth**2).sum(axis=0),
        )
    return factors


def delay_correction(own: DevelopmentFactors | None, peers: Sequence[DevelopmentFactors]) -> DelayCorrection:
    """The correction for one series, from a region's `own` revisions shrunk towards those of its `peers`.

    The peers' mean is itself shrunk towards no growth, so without any revisions nothing is corrected.
    """
    zeros = np.zeros(AGES)
    own = own or DevelopmentFactors(zeros, zeros, zeros)
    peers_weight = sum((peer.weight for peer in peers), zeros)
    prior_weight = PEER_WEIGHT if peers else PRIOR_WEIGHT

    def shrunk_mean(own_sum: Floats, peer_sums: list[Floats]) -> Floats:
        peers_mean = sum(peer_sums, zeros) / (peers_weight + PEER_WEIGHT)
        return (own_sum + prior_weight * peers_mean) / (own.weight + prior_weight)

    weekly_growth = shrunk_mean(own.growth, [peer.growth for peer in peers])
    weekly_square = shrunk_mean(own.squared_growth, [peer.squared_growth for peer in peers])
    growth = _sum_over_remaining_weeks(weekly_growth)
    variance = _sum_over_remaining_weeks(weekly_square - weekly_growth**2)
    return DelayCorrection(np.where(np.abs(growth) < MIN_CORRECTION, 0, growth), variance.clip(min=0))


def _reporting_triangles(vintages: Iterable[Vintage], origin: date, known_by: date) -> dict[Series, Floats]:
    """Week x age in days: row j holds the reports as they stood j weeks before `known_by`, or else NaN."""
    ages = 7 * WEEKS_USED + AGES
    triangles: dict[Series, Floats] = defaultdict(lambda: np.full((WEEKS_USED + 1, ages), np.nan))
    for series, dated, known_on, value in vintages:
        age = (origin - dated).days
        if known_on <= known_by and 0 <= age < ages and series in FORECAST_SERIES:
            weeks_known = (known_by - known_on).days // 7
            triangles[series][: weeks_known + 1, age] = value
    return triangles


def _sum_over_remaining_weeks(by_age: Floats) -> Floats:
    """For each age a, the sum of the entries at a, a + 7, a + 14 and so on."""
    oldest_week_first = by_age.reshape(-1, 7)[::-1]
    return oldest_week_first.cumsum(axis=0)[::-1].ravel()
