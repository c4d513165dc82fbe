"""From predicted checkpoints to cases: growth r falls linearly between levels, and C(t) = (1 + r) C(t-1)."""

from collections.abc import Sequence

import numpy as np

from worker.numerics.arrays import Floats
from worker.numerics.data.cleaning.reports import Reports
from worker.numerics.models.cir.prediction import Schedule
from worker.numerics.observation.noise import with_noise

# What the spread over bases leaves out, as standard deviations of a logarithm: of the pace of one run,
# of today's level beyond the noise of its reports, and of a day's step in a random walk.
PACE_SPREAD, LEVEL_SPREAD, DAILY_DRIFT = 0.6, 0.3, 0.16


def thesis_totals(total: float, schedule: Schedule, days: int) -> Floats:
    """Total cases on each of `days` days, from `total` on the day before the schedule's first."""
    steps, levels = _knots(schedule)
    return total * np.cumprod(1 + np.interp(np.arange(1, days + 1), steps, levels))


def simulated_cases(
    reports: Reports,
    total: float,
    schedules: Sequence[Schedule],
    shape: tuple[int, int],
    population: int,
    generator: np.random.Generator,
) -> Floats:
    """Daily cases (run x day, as `shape`) after the history; `total` is the wave's count so far.

    Each run follows one schedule, and joins it where its growth equals that of the last week's reports.
    """
    (runs, days), (starts, walk, noise) = shape, generator.spawn(3)
    last = reports.days[-1]
    silence = len(reports.total) - 1 - last
    week = 7 * reports.recent_level
    total = max(total - np.nansum(reports.by_day[last + 1 :]), week + 1)
    recent = ((total + 0.5) / (total - week)) ** (1 / 7) - 1
    chosen, paces = np.arange(runs) % len(schedules), starts.lognormal(0, PACE_SPREAD, runs)
    # The week's mean growth belongs to its middle day, three days before the last report.
    elapsed = np.arange(4, 4 + silence + days)[:, None] * paces
    growth = np.empty_like(elapsed)
    for index, schedule in enumerate(schedules):
        growth[:, chosen == index] = _falling(recent, schedule, elapsed[:, chosen == index])
    expected = total * np.cumprod(1 + growth, axis=0) * growth / (1 + growth)
    errors = reports.error[reports.days[reports.days > last - 7]]
    level = starts.normal(0, np.hypot(LEVEL_SPREAD, errors.mean() / np.sqrt(len(errors))), runs)
    expected *= np.exp(level + walk.normal(0, DAILY_DRIFT, expected.shape).cumsum(axis=0))
    cases = with_noise(reports, expected[silence:].clip(max=population), noise)
    return np.diff(cases.cumsum(axis=0).clip(max=max(population - total, 0)), axis=0, prepend=0).T


def _falling(recent: float, schedule: Schedule, elapsed: Floats) -> Floats:
    """Growth so many days after it was `recent`."""
    steps, levels = _knots(schedule)
    start = min(max(recent, levels[-1]), levels[0])
    position = np.interp(start, levels[::-1], steps[::-1]) + elapsed
    line = np.interp(position, steps, levels) * recent / start
    # Past its last level the base shows nothing, so daily cases stay as they are.
    return np.asarray(line / (1 + line * (position - steps[-1]).clip(min=0)))


def _knots(schedule: Schedule) -> tuple[Floats, Floats]:
    """Days since the schedule's first, and the growth on each as a share."""
    days = np.array([day.toordinal() for day in schedule.values()], dtype=float)
    return days - days[0], np.array(list(schedule)) / 100
