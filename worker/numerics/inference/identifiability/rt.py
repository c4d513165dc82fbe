"""The reproduction number: a combination that is often determined where its parts are not."""

import numpy as np

from app.domain.laboratory.identifiability import IntervalEstimate
from worker.numerics.arrays import Floats
from worker.numerics.inference.differences import value_and_slopes
from worker.numerics.inference.identifiability.linear import Z_95
from worker.numerics.inference.identifiability.study import Study

# An assumption: an interval that reaches beyond this is as good as one without an upper limit.
MAX_RT = 100
# Keeps the logarithm finite.
MIN_RT = 1e-9


def last_rt(study: Study, covariance: Floats, plausible: Floats) -> IntervalEstimate | None:
    """Rt on the window's last day, or None if the data set it no upper limit.

    Its 95% interval is by the delta method on log Rt, widened to Rt at the `plausible` points of the cube.
    """
    setup = study.setup

    def log_rt(points: Floats) -> Floats:
        rt = setup.last_rt(setup.cube.values_at(points))
        return np.asarray(np.log(rt.clip(min=MIN_RT))[:, None])

    try:
        centre, slopes = value_and_slopes(log_rt, study.best)
        at_plausible = log_rt(plausible)[:, 0]
    except np.linalg.LinAlgError:  # at one of the points, the infected stay so for ever
        return None
    half_width = Z_95 * np.sqrt(slopes[:, 0] @ covariance @ slopes[:, 0])
    covered = np.concatenate([centre - half_width, centre + half_width, at_plausible])
    # Written so that a NaN counts as no limit.
    if not covered.max() < np.log(MAX_RT):
        return None
    value, low, high = np.exp([centre[0], covered.min(), covered.max()]).round(4)
    return IntervalEstimate(value=value, interval=(low, high))
