"""The forecast hubs' reference: the last value, with the spread of its past changes in both directions."""

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.sampled import SampledFit
from worker.numerics.streams import named_stream

CHANGES_USED = 52
PRECISE = 0.15


def fit(data: ModelInput, progress: Progress) -> Fit:
    """There is nothing to fit: each series takes a random walk from its last value."""
    return SampledFit(data, _sample)


def _sample(data: ModelInput, runs: int, days: int, generator: np.random.Generator) -> dict[Series, Floats]:
    return {
        series: _walk(data, series, runs, days, named_stream(generator, series)).T
        for series in data.cleaned.reports
    }


def _walk(data: ModelInput, series: Series, runs: int, days: int, generator: np.random.Generator) -> Floats:
    """Day x run. A flow moves in whole weeks, as at the hubs, which frees it of the weekday's rhythm."""
    reports = data.cleaned.reports[series]
    is_flow = series.is_flow
    last = reports.days[-1]
    step = 7 if is_flow else data.history.tracks[series].period.days
    daily = reports.daily[: last + 1]
    levels = daily[len(daily) % step :].reshape(-1, step)
    levels = levels.mean(axis=1) if is_flow else levels[:, -1]
    changes = np.diff(levels)
    changes = changes[np.isfinite(changes)][-CHANGES_USED * 7 // step :]
    # One noisy day would make too easy a reference, so such a flow starts from its last week.
    precise = (
        reports.span[last] == 1 and reports.error[last] < PRECISE and np.ptp(reports.weekday[-7:]) < PRECISE
    )
    start = daily[-1] if precise or not is_flow else reports.recent_level
    if len(changes) < 2 or not changes.any():
        # Nothing to learn a spread from, so the level may move by up to half.
        changes = np.array([start / 8, start / 4, start / 2])
    steps_taken, into_step = np.divmod(data.history.days - 1 - last + np.arange(days), step)
    moves = generator.choice(np.r_[changes, -changes], (steps_taken[-1] + 1, (runs + 1) // 2))
    # From a single day, each week's move builds up as a random walk's does.
    part = np.sqrt((into_step + 1) / step) if precise else np.ones(days)
    walk = moves.cumsum(axis=0)[steps_taken] - (1 - part[:, None]) * moves[steps_taken]
    # Each run has a mirror image, so the median stays exactly on the last value.
    return np.asarray((start + np.hstack([walk, -walk])[:, :runs]).clip(min=0))
