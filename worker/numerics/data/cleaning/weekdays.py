"""The weekly rhythm of reporting."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from worker.numerics.arrays import Floats, ratio, trailing_mean

WEEKS_USED = 6


def weekday_factors(values: Floats) -> Floats:
    """For each day, how its weekday compares with an average day; a week's factors average 1.

    Weeks are counted back from the last day. Each takes the median ratio to the centred 7-day mean
    over the weeks up to it, shrunk towards 1 by as much of the pattern as noise would explain.
    """
    centred = np.r_[trailing_mean(values, 7)[3:], np.full(3, np.nan)][: len(values)]
    padding = np.full(-len(values) % 7 + 7 * (WEEKS_USED - 1), np.nan)

    def recent_weeks(daily: Floats) -> Floats:
        return sliding_window_view(np.r_[padding, daily].reshape(-1, 7), WEEKS_USED, axis=0)

    ratios = recent_weeks(ratio(values, centred))
    typical = _median(ratios, otherwise=1)
    typical = ratio(typical, typical.mean(axis=1, keepdims=True), otherwise=1)
    scatter = (_median(np.abs(ratios - typical[..., None]), otherwise=0) / 0.6745) ** 2
    counting = 1 / (1 + _median(recent_weeks(centred), otherwise=0))
    samples = np.isfinite(ratios).sum(axis=2).mean(axis=1)
    # The variance of a median is pi/2 times that of a mean; one week alone shows no pattern.
    noise = ratio(np.pi / 2 * np.maximum(scatter, counting).mean(axis=1), samples - 1, otherwise=np.inf)
    kept = (1 - ratio(noise, typical.var(axis=1), otherwise=1)).clip(0, 1)
    return np.asarray(1 + kept[:, None] * (typical - 1)).ravel()[-len(values) :]


def _median(values: Floats, otherwise: float) -> Floats:
    """Median of the known values along the last axis, many times faster than `np.nanmedian`."""
    ordered = np.sort(values, axis=-1)
    known = np.isfinite(values).sum(axis=-1, keepdims=True)
    middle = np.take_along_axis(ordered, np.concatenate([(known - 1) // 2, known // 2], axis=-1), axis=-1)
    return np.asarray(np.nan_to_num(middle.mean(axis=-1), nan=otherwise))
