"""The forecast hubs' reference: the last value, with the spread of its past changes in both directions.

Each run is a random walk whose steps are drawn from the series' own past changes and their negatives.
The constants are our own choices.
"""

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.data.cleaning.reports import Reports
from worker.numerics.interfaces import Fit, ModelInput, Progress
from worker.numerics.models.sampled import SampledFit
from worker.numerics.streams import named_stream

# The changes of this many weeks are drawn from.
WEEKS_USED = 52
# A day's report is precise if its log error, and the range of the weekday factors, are below this.
MAX_PRECISE_ERROR = 0.15
# With no past changes to learn from, a step moves the level by one of these shares of it.
FALLBACK_CHANGES = np.array([1 / 8, 1 / 4, 1 / 2])


def fit(data: ModelInput, progress: Progress) -> Fit:
    """There is nothing to fit: each series takes a random walk from its last value."""
    return SampledFit(data, _sample)


def _sample(data: ModelInput, runs: int, days: int, generator: np.random.Generator) -> dict[Series, Floats]:
    return {
        series: _random_walk(data, series, runs, days, named_stream(generator, series)).T
        for series in data.cleaned.reports
    }


def _random_walk(
    data: ModelInput, series: Series, runs: int, days: int, generator: np.random.Generator
) -> Floats:
    """Day x run. A flow moves in whole weeks, as at the hubs, which frees it of the weekday's rhythm."""
    reports = data.cleaned.reports[series]
    step_days = 7 if series.is_flow else data.history.tracks[series].period.days
    is_precise = _last_day_is_precise(reports)
    start = reports.daily_to_last_report[-1]
    if series.is_flow and not is_precise:
        # One noisy day would make too easy a reference, so such a flow starts from its last week.
        start = reports.recent_level
    changes = _past_changes(series, reports, step_days)
    if len(changes) < 2 or not changes.any():
        changes = start * FALLBACK_CHANGES

    # The walk starts at the last usable report. Each day lies in one of its steps.
    step, day_in_step = np.divmod(reports.silent_days + np.arange(days), step_days)
    run_pairs = (runs + 1) // 2
    moves = generator.choice(np.concatenate([changes, -changes]), (step[-1] + 1, run_pairs))
    # From a single day, each step's move builds up with the root of time, as a random walk's does.
    share_of_move = np.sqrt((day_in_step + 1) / step_days) if is_precise else np.ones(days)
    walk = moves.cumsum(axis=0)[step] - (1 - share_of_move[:, None]) * moves[step]
    # Each run has a mirror image, so the median stays exactly on the last value.
    mirrored = np.hstack([walk, -walk])[:, :runs]
    return np.asarray((start + mirrored).clip(min=0))


def _last_day_is_precise(reports: Reports) -> bool:
    """Whether the last report is of one day, with little noise and little weekly rhythm."""
    last_day = reports.days[-1]
    return bool(
        reports.span[last_day] == 1
        and reports.error[last_day] < MAX_PRECISE_ERROR
        and np.ptp(reports.weekday[-7:]) < MAX_PRECISE_ERROR
    )


def _past_changes(series: Series, reports: Reports, step_days: int) -> Floats:
    """The known changes from step to step: in a flow's daily mean, or in an occupancy's last value."""
    daily = reports.daily_to_last_report
    whole_steps = daily[len(daily) % step_days :].reshape(-1, step_days)
    levels = whole_steps.mean(axis=1) if series.is_flow else whole_steps[:, -1]
    changes = np.diff(levels)
    steps_used = 7 * WEEKS_USED // step_days
    return changes[np.isfinite(changes)][-steps_used:]
