"""One series on a regular grid of days or weeks, without gaps."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.series import COVARIATE_MAXIMA, Series
from worker.numerics.arrays import Flags, Floats

MIN_STEPS = {1: 28, 7: 8}  # by the days in a step
# No run passes this multiple of the highest count so far: nothing in these methods ends a wave.
CEILING_PEAKS = 10


@dataclass(frozen=True)
class Regular:
    values: Floats  # a weekly flow holds the week's total
    step: int  # days: 1 or 7
    reported: Flags  # false where a gap was bridged
    least_noise: float  # in the values' units; a series that has stood still may yet move
    ceiling: float

    @classmethod
    def of(cls, series: Series, daily: Floats, step: int) -> Self:
        """From a value per day, NaN in gaps. The grid ends on the last day that has one."""
        days = np.flatnonzero(np.isfinite(daily))
        # Whole steps only, except that a level needs no more than the last day of its first step.
        first = days[0] + (step - 1 if series.is_flow else 0)
        ends = np.arange(days[-1], min(first, days[-1]) - 1, -step)[::-1]
        values = np.interp(ends, days, daily[days])
        if series.is_flow:
            values = np.interp(ends[:, None] - np.arange(step), days, daily[days]).sum(axis=1)
        reported = np.isfinite(daily[ends])
        if maximum := COVARIATE_MAXIMA.get(series):
            return cls(values, step, reported, maximum / 500, maximum)
        counting = np.sqrt(values[-1] + 1) * (0.5 if series.is_flow else 0.2)
        return cls(values, step, reported, counting, CEILING_PEAKS * (values.max() + 1))

    @property
    def season(self) -> int:
        """Steps in a week."""
        return 7 // self.step

    @property
    def long_enough(self) -> bool:
        return bool(self.reported.sum() >= MIN_STEPS[self.step])
