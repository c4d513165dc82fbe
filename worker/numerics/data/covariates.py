"""The isolation index and the asymptomatic share, as multipliers for each day of a history."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats, hold, trailing_mean
from worker.numerics.data.history import History
from worker.numerics.projection import Task

ISOLATION_LAG_DAYS = 2
# Households stay in contact under any lockdown, and some cases always have symptoms.
SMALLEST_MULTIPLIER = 0.1


def isolation_index(history: History) -> Floats:
    """a(t - 2), averaged over a week to remove its weekend rhythm; 0 where a region has none."""
    # A trailing week is centred three days back, one more than the lag.
    days = np.arange(history.days) + 3 - ISOLATION_LAG_DAYS
    return _smoothed(history, Series.ISOLATION_INDEX, 7).take(days, mode="clip")


def contact_left_at(index: float | Floats) -> Floats:
    return np.asarray(np.maximum(1 - index / 5, SMALLEST_MULTIPLIER))


def symptomatic_share(history: History) -> Floats:
    """1 - b: the share of reported cases that the flow from E to I accounts for."""
    return (1 - _smoothed(history, Series.ASYMPTOMATIC_SHARE, 28)).clip(min=SMALLEST_MULTIPLIER)


def changes_ahead(task: Task) -> tuple[Floats, Floats]:
    """For each day of the horizon, the contact and the share of cases that is found, over today's."""
    history, horizon = task.history, task.horizon
    tracks = {
        series: replace(history.tracks[series], values=np.r_[history.tracks[series].values, values])
        for series, values in task.covariates.items()
    }
    longer = replace(history, origin=history.origin + timedelta(horizon + 1), tracks=tracks)
    contact, found = np.ones(horizon), np.ones(horizon)
    if Series.ISOLATION_INDEX in tracks:
        contact = contact_left_at(isolation_index(longer))[history.days : -1] / contact_left_at(
            isolation_index(history)[-1]
        )
    if Series.ASYMPTOMATIC_SHARE in tracks:
        found = symptomatic_share(history)[-1] / symptomatic_share(longer)[history.days : -1]
    return contact, found


def _smoothed(history: History, series: Series, days: int) -> Floats:
    if series not in history.tracks:
        return np.zeros(history.days)
    return hold(trailing_mean(history.tracks[series].values, days), 0)
