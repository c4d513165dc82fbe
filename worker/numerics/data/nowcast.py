"""How much the latest reports are still likely to grow, by the chain ladder on stored revisions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from app.domain.series import FORECAST_SERIES, Series, Vintage
from worker.numerics.arrays import Floats

WEEKS_OF_GROWTH = 3
WEEKS_USED = 26
HALF_LIFE_WEEKS = 6
# A larger change in one week is a correction of an error, and says little of the next report.
LARGEST_LINK = 0.5
# In weeks of a region's own revisions: the weight of the other regions', and of no lateness at all.
PEER_WEIGHT, PRIOR_WEIGHT = 2.0, 0.5
SMALL_COUNT = 10
SMALLEST_CORRECTION = 0.005


@dataclass(frozen=True)
class DevelopmentFactors:
    """By a report's age in days at the origin: weighted sums over how such reports grew in the next week."""

    weight: Floats
    growth: Floats  # on the log scale
    square: Floats


@dataclass(frozen=True)
class DelayCorrection:
    """By a report's age in days at the origin: the log of the factor still to come, and its variance."""

    growth: Floats
    variance: Floats

    def applied(self, values: Floats, spread_weeks: bool = False) -> Floats:
        """`values` end at the origin. With `spread_weeks`, each report lies spread over its seven days."""
        growth = np.convolve(self.growth, np.ones(7)) if spread_weeks else self.growth
        return np.asarray(values * np.exp(np.pad(growth, (0, len(values)))[: len(values)][::-1]))


def development_factors(
    vintages: Iterable[Vintage], origin: date, known_by: date
) -> dict[Series, DevelopmentFactors]:
    """Only what was known by `known_by` counts. `vintages` come in the order in which they became known."""
    ages, first = 7 * WEEKS_OF_GROWTH, origin.toordinal() - 7 * (WEEKS_USED + WEEKS_OF_GROWTH) + 1
    # Row j holds the reports as they stood j weeks earlier.
    triangles: dict[Series, Floats] = defaultdict(
        lambda: np.full((WEEKS_USED + 1, origin.toordinal() - first + 1), np.nan)
    )
    for series, day, known_on, value in vintages:
        if known_on <= known_by and day <= origin and day.toordinal() >= first and series in FORECAST_SERIES:
            triangles[series][: (known_by - known_on).days // 7 + 1, (origin - day).days] = value
    found, back = {}, np.arange(1, WEEKS_USED + 1)[:, None]
    for series, triangle in triangles.items():
        then, later = (triangle[rows, 7 * back + np.arange(ages)] for rows in (back, back - 1))
        known = (then >= 0) & (later >= 0)
        then, later = np.where(known, then, 0), np.where(known, later, 0)
        growth = np.log((later + 1) / (then + 1)).clip(-LARGEST_LINK, LARGEST_LINK)
        weight = 0.5 ** ((back - 1) / HALF_LIFE_WEEKS) * later / (later + SMALL_COUNT)
        if known.any():
            found[series] = DevelopmentFactors(*((weight * growth**power).sum(axis=0) for power in range(3)))
    return found


def lateness(own: DevelopmentFactors | None, peers: Sequence[DevelopmentFactors]) -> DelayCorrection:
    ages = 7 * WEEKS_OF_GROWTH
    own = own or DevelopmentFactors(*np.zeros((3, ages)))

    def mean(name: str) -> Floats:
        shared = sum((getattr(one, name) for one in peers), np.zeros(ages)) / (
            sum(one.weight for one in peers) + PEER_WEIGHT
        )
        prior = PEER_WEIGHT if peers else PRIOR_WEIGHT
        return np.asarray((getattr(own, name) + prior * shared) / (own.weight + prior))

    def still_to_come(weekly: Floats) -> Floats:
        return weekly.reshape(-1, 7)[::-1].cumsum(axis=0)[::-1].ravel()

    growth = mean("growth")
    factor, variance = still_to_come(growth), still_to_come(mean("square") - growth**2)
    return DelayCorrection(np.where(np.abs(factor) < SMALLEST_CORRECTION, 0, factor), variance.clip(min=0))
