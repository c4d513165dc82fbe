"""How wide the bands must be to match a region's own past errors."""

import numpy as np

from worker.numerics.arrays import Floats

HALF_LIFE_WEEKS = 12
PRIOR_LOG_DEVIATION = 0.4
TAIL = 5.0
_CANDIDATES = np.geomspace(0.25, 3, 101)


def spread_factor(errors: Floats, fixed: Floats, scaled: Floats, age_weeks: Floats) -> float:
    """The most probable k, if each error has the variance `fixed + k^2 scaled`.

    Arrays are past forecast x lead, NaN where the outcome is not known yet. Recent forecasts count
    most, and with few of them k stays near 1.
    """
    known = np.isfinite(errors)
    # The leads of one forecast share most of their error, so together they count as one.
    weights = np.broadcast_to(0.5 ** (age_weeks / HALF_LIFE_WEEKS)[:, None] / errors.shape[1], errors.shape)
    variance = fixed[known] + _CANDIDATES[:, None] ** 2 * scaled[known]
    surprise = np.log(variance) + (TAIL + 1) * np.log1p(errors[known] ** 2 / ((TAIL - 2) * variance))
    loss = surprise @ weights[known] + (np.log(_CANDIDATES) / PRIOR_LOG_DEVIATION) ** 2
    return float(_CANDIDATES[loss.argmin()])
