"""From the kernels' tallies, whose last axes are day x tally, to the series that people report."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from app.domain.diseases import Disease
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.layout import Counts

# A mean over the week around a day looks this far ahead.
HALF_WEEK = 3


def readings_of(tallies: Counts, scale: float) -> dict[Series, Floats]:
    """In people, at `scale` people an agent."""
    critical = tallies[..., at.PRESENT + at.CRITICAL] * scale
    return {
        Series.CASES: tallies[..., at.FOUND] * scale,
        Series.ADMISSIONS: tallies[..., at.ENTERED + at.SEVERE] * scale,
        Series.HOSPITALISED: tallies[..., at.PRESENT + at.SEVERE] * scale + critical,
        Series.ICU: critical,
        Series.VENTILATED: critical,
        Series.DEATHS: tallies[..., at.ENTERED + at.DEAD] * scale,
    }


def usual_share(series: Series) -> float:
    """Of a reading, what one would expect to be reported."""
    return Disease.COVID.preset.ventilated_share.value if series is Series.VENTILATED else 1.0


def infections(tallies: Counts) -> Floats:
    return tallies[..., at.ENTERED + at.EXPOSED].astype(float)


def infectious(tallies: Counts) -> Floats:
    """Outside hospital."""
    return np.asarray(
        tallies[..., at.PRESENT + at.ASYMPTOMATIC : at.PRESENT + at.SEVERE].sum(axis=-1, dtype=float)
    )


def infectious_days(tallies: Counts) -> float:
    """The mean of those who became infectious, outside hospital; one more with the usual days is added."""
    onsets = tallies[..., at.ENTERED + at.ASYMPTOMATIC : at.ENTERED + at.MILD].sum()
    return float((tallies[..., at.INFECTIOUS_DAYS].sum() + 8.7) / (onsets + 1))


def centred(values: Floats, days: int = 2 * HALF_WEEK + 1) -> Floats:
    return np.asarray(uniform_filter1d(values, days, mode="nearest").clip(min=0))
