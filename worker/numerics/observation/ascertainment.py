"""Reporting scales: how many reports of a series there are per unit of a model's reading.

A scale absorbs what the preset gets wrong about severity and reporting, and both change with variants,
vaccines and rules. Its logarithm is a random walk with a fading trend, followed by a Kalman filter.
"""

from dataclasses import dataclass
from itertools import product

import numba
import numpy as np

from worker.numerics.arrays import Floats, fading_sum
from worker.numerics.data.cleaning.reports import Reports

TREND_HALF_LIFE_DAYS = 16.0
# Daily steps of the level and of the trend; the pair that best predicted recent reports is used.
LEVEL_STEPS = (0.005, 0.015, 0.04)
TREND_STEPS = (0.002, 0.004, 0.008, 0.016)
# Larger steps follow a passing upheaval, such as a new variant, and are not carried into the future.
LASTING_TREND_STEP = 0.004
# The series that transmission was fitted to has no trend left, and its steps are those of reporting.
LEAD_STEPS = (0.025, 0.04, 0.06)
SCORE_HALF_LIFE_DAYS = 30
# Degrees of freedom of the reports' errors. More than in the fit: a forecast must start at its last reports.
TAIL = 12.0


@dataclass(frozen=True)
class Ascertainment:
    """The filter's state after each day of the history."""

    mean: Floats  # day x (log scale, its trend per day)
    covariance: Floats  # day x 2 x 2
    steps: tuple[float, float]  # of the level and the trend, from here on

    def ahead(self, horizon: int) -> tuple[Floats, Floats]:
        """Mean and variance of the log scale: day of the history x days after it."""
        reach = _reach(horizon)
        effect = np.stack([np.ones(horizon), reach])
        new = (self.steps[0] ** 2 + self.steps[1] ** 2 * np.r_[0, reach[:-1]] ** 2).cumsum()
        return self.mean @ effect, (self.covariance @ effect * effect).sum(axis=1) + new

    def draw(self, horizon: int, runs: int, spread: float, generator: np.random.Generator) -> Floats:
        """The scale after the origin, day x run."""
        fixed, daily = generator.spawn(2)
        level, trend = fixed.multivariate_normal([0, 0], self.covariance[-1], runs, method="cholesky").T
        shocks = daily.standard_normal((horizon, 2, runs))
        trends = np.vstack([trend, fading_sum(self.steps[1] * shocks[:, 1], _keep(), trend)[:-1]])
        wander = level + (_keep() * trends + self.steps[0] * shocks[:, 0]).cumsum(axis=0)
        centre = self.mean[-1, 0] + self.mean[-1, 1] * _reach(horizon)
        return np.asarray(np.exp(centre[:, None] + spread * wander))


def filter_ascertainment(reports: Reports, reading: Floats, trending: bool = True) -> Ascertainment:
    total = np.where(np.isfinite(reading), reports.total, np.nan)
    running = np.r_[0, np.nancumsum(reading)]
    stops = np.arange(1, len(running))
    covered = (running[stops] - running[(stops - reports.span).clip(min=0)]).clip(min=1e-12)
    first = np.flatnonzero(np.isfinite(total))[:4]
    # Half a report and a matching reading keep a history that opens with zeros at the preset's scale.
    start = np.log((total[first].sum() + 0.5) / (covered[first].sum() + 0.5))
    recency = 0.5 ** (np.arange(len(reading))[::-1] / SCORE_HALF_LIFE_DAYS)
    candidates = []
    for steps in product(LEVEL_STEPS, TREND_STEPS) if trending else product(LEAD_STEPS, [1e-6]):
        mean, covariance, surprise = _filter(total, reports.error, covered, start, *steps, _keep(), TAIL)
        candidates.append(
            (
                float(surprise @ recency),
                Ascertainment(mean, covariance, (steps[0], min(steps[1], LASTING_TREND_STEP))),
            )
        )
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _keep() -> float:
    return float(0.5 ** (1 / TREND_HALF_LIFE_DAYS))


def _reach(horizon: int) -> Floats:
    """How far a trend of 1 a day has carried the level on each later day."""
    return np.asarray((_keep() ** np.arange(1, horizon + 1)).cumsum())


@numba.njit(nogil=True, cache=True)  # type: ignore[untyped-decorator]
def _filter(
    total: Floats,
    error: Floats,
    reading: Floats,
    level: float,
    level_step: float,
    trend_step: float,
    keep: float,
    tail: float,
) -> tuple[Floats, Floats, Floats]:
    """An extended Kalman filter on log(1 + count). Returns means, covariances and each report's surprise."""
    days = len(total)
    means, covariances, surprise = np.empty((days, 2)), np.empty((days, 2, 2)), np.zeros(days)
    trend, level_variance, both, trend_variance = 0.0, 1.0, 0.0, trend_step**2 / (1 - keep**2)
    for day in range(days):
        trend *= keep
        level += trend
        level_variance += 2 * keep * both + keep**2 * trend_variance + level_step**2
        both = keep * both + keep**2 * trend_variance
        trend_variance = keep**2 * trend_variance + trend_step**2
        if np.isfinite(total[day]):
            expected = reading[day] * np.exp(level)
            miss, slope = np.log1p(total[day]) - np.log1p(expected), expected / (1 + expected)
            noise = error[day] ** 2 * max(slope, 0.1)
            variance = slope**2 * level_variance + noise
            surprise[day] = np.log(variance) + (tail + 1) * np.log1p(miss**2 / variance / tail)
            # A stray report counts for little, but it unsettles the level, so a second one is believed.
            doubt = max((tail + miss**2 / variance) / (tail + 1), 1.0)
            variance += (doubt - 1) * noise
            if miss > 0:
                # Near zero the linear step can pass the report many times over, so it stops there.
                miss = min(miss, np.log(total[day] / expected) * variance / (slope * level_variance))
            level += slope * level_variance * miss / variance
            trend += slope * both * miss / variance
            trend_variance -= (slope * both) ** 2 / variance
            left = 1 - slope**2 * level_variance / variance
            level_variance, both = min(level_variance * left * np.sqrt(doubt), 4.0), both * left
        means[day, 0], means[day, 1] = level, trend
        covariances[day, 0, 0], covariances[day, 1, 1] = level_variance, trend_variance
        covariances[day, 0, 1] = covariances[day, 1, 0] = both
    return means, covariances, surprise
