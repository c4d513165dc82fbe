"""Day-of-week effects in reporting."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from worker.numerics.arrays import Floats, ratio, trailing_mean

# Our assumption of how long a reporting pattern holds.
WEEKS_USED = 6
# For normal noise: the median absolute deviation in standard deviations,
MAD_PER_DEVIATION = 0.6745
# and the variance of a sample's median over that of its mean.
MEDIAN_VARIANCE_FACTOR = np.pi / 2


def weekday_factors(daily: Floats) -> Floats:
    """For each day of the counts `daily`, its weekday's count over an average day's. A week's average 1.

    Weeks are counted back from the last day, and each has its own factors. A weekday's raw factor is its
    median ratio to the centred 7-day mean in the last `WEEKS_USED` weeks. The pattern is then shrunk
    towards none by as much of it as noise would explain:

        factor = 1 + max(1 - noise variance / variance of the raw factors, 0) * (raw factor - 1)
    """
    # A trailing week is centred three days back.
    centred_mean = np.append(trailing_mean(daily, 7)[3:], np.full(3, np.nan))[: len(daily)]
    ratios = _recent_weeks(ratio(daily, centred_mean))
    medians = _median(ratios, otherwise=1)
    raw_factors = ratio(medians, medians.mean(axis=1, keepdims=True), otherwise=1)

    # A ratio's variance is what its scatter shows, but at least that of Poisson counts.
    absolute_deviation = _median(np.abs(ratios - raw_factors[..., None]), otherwise=0)
    observed_variance = (absolute_deviation / MAD_PER_DEVIATION) ** 2
    poisson_variance = 1 / (1 + _median(_recent_weeks(centred_mean), otherwise=0))
    ratio_variance = np.maximum(observed_variance, poisson_variance).mean(axis=1)
    weeks_seen = np.isfinite(ratios).sum(axis=2).mean(axis=1)
    # One week alone shows no pattern, so its noise is infinite.
    noise_variance = ratio(MEDIAN_VARIANCE_FACTOR * ratio_variance, weeks_seen - 1, otherwise=np.inf)

    signal_share = (1 - ratio(noise_variance, raw_factors.var(axis=1), otherwise=1)).clip(0, 1)
    factors = 1 + signal_share[:, None] * (raw_factors - 1)
    return np.asarray(factors).ravel()[-len(daily) :]


def _recent_weeks(daily: Floats) -> Floats:
    """Week x weekday x `WEEKS_USED`: each day's value with those of its weekday in the weeks before."""
    to_whole_weeks = -len(daily) % 7
    padding = np.full(to_whole_weeks + 7 * (WEEKS_USED - 1), np.nan)
    by_week = np.concatenate([padding, daily]).reshape(-1, 7)
    return sliding_window_view(by_week, WEEKS_USED, axis=0)


def _median(values: Floats, otherwise: float) -> Floats:
    """The median of the known values along the last axis, many times faster than `np.nanmedian`."""
    # Sorting puts NaN last, so the known values come first.
    ordered = np.sort(values, axis=-1)
    known = np.isfinite(values).sum(axis=-1, keepdims=True)
    middle_positions = np.concatenate([(known - 1) // 2, known // 2], axis=-1)
    middle_values = np.take_along_axis(ordered, middle_positions, axis=-1)
    return np.asarray(np.nan_to_num(middle_values.mean(axis=-1), nan=otherwise))
