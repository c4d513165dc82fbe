"""Rt and growth straight from the counts, as a check on any model."""

import numpy as np
from scipy import special

from app.domain.results import Growth
from worker.numerics.arrays import Floats
from worker.numerics.data.cleaning.reports import Reports

WINDOW_DAYS = 7
# A Gamma prior with mean 5 and standard deviation 5. With fewer cases, the estimate would be that prior.
PRIOR_SHAPE, PRIOR_RATE, MIN_CASES = 1.0, 0.2, 12
# Our assumption: the serial interval's standard deviation, as a share of its mean.
SERIAL_SPREAD = 0.6
GROWTH_DAYS, MIN_REPORTS = 14, 3
SURE = 0.9


def serial_weights(mean_days: float) -> Floats:
    """The share of onward infections on days 0, 1, 2, ... of a Gamma distribution; none on day 0."""
    shape, edges = SERIAL_SPREAD**-2, np.r_[0, np.arange(1, 4 * mean_days + 1) + 0.5]
    weights = np.diff(special.gammainc(shape, edges * shape / mean_days))
    return np.asarray(np.r_[0, weights / weights.sum()])


def counted_rt(daily: Floats, serial_days: float, levels: tuple[float, ...]) -> Floats:
    """Level x day, over the week to each day (Cori et al. 2013); NaN where the counts say too little."""
    weights, known = serial_weights(serial_days), np.flatnonzero(np.isfinite(daily))
    counts = np.interp(np.arange(len(daily)), known, daily[known], left=0)
    window = np.ones(WINDOW_DAYS)
    cases = np.convolve(counts, window)[: len(daily)]
    pressure = np.convolve(np.convolve(counts, weights), window)[: len(daily)]
    rt = special.gammaincinv(PRIOR_SHAPE + cases, np.array(levels)[:, None]) / (PRIOR_RATE + pressure)
    # At first, those who infected the week's cases are not in the data.
    settled = np.arange(len(daily)) >= known[0] + WINDOW_DAYS + 2 * serial_days
    return np.where(settled & np.isfinite(daily) & (np.minimum(cases, pressure) >= MIN_CASES), rt, np.nan)


def growth_of(reports: Reports) -> Growth | None:
    """A straight line through the log of the last two weeks' reports, or of the last three reports."""
    days = reports.days
    days = days[-max(int((days > days[-1] - GROWTH_DAYS).sum()), MIN_REPORTS) :]
    if len(days) < MIN_REPORTS or reports.total[days].sum() < MIN_CASES:
        return None
    span, weight = reports.span[days], reports.error[days] ** -2.0
    time, level = days - (span - 1) / 2, np.log((reports.total[days] + 0.5) / span)
    time, level = (one - np.average(one, weights=weight) for one in (time, level))
    rate = (weight * time) @ level / (weight @ time**2)
    # Reports may stray from the line by more than their usual noise, but luck cannot make them surer.
    misfit = max(float(np.sum(weight * (level - rate * time) ** 2)) / (len(days) - 2), 1)
    chance = float(special.stdtr(len(days), rate / np.sqrt(misfit / (weight @ time**2))))
    doubling = round(float(np.log(2) / rate), 1) if max(chance, 1 - chance) >= SURE else None
    return Growth(per_day=round(float(rate), 5), chance_rising=round(chance, 3), doubling_days=doubling)
