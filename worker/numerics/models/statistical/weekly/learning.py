"""Ridge regression that is refitted at every past week, so that its past forecasts saw no later data."""

from dataclasses import dataclass

import numpy as np

from worker.numerics.arrays import Floats
from worker.numerics.models.statistical.weekly.features import LEADS, Features

# In weeks of large counts: how firmly the assumed effects are held.
RIDGE = 2.0
# The features of a series' first weeks lack their past.
WARM_UP_WEEKS = 4
LARGEST_SURPRISE = 3.0


@dataclass(frozen=True)
class Course:
    features: Features
    ahead: Floats  # region x week x lead: the log level as it was forecast in that week

    @property
    def errors(self) -> Floats:
        return outcomes(self.features.levels) - self.ahead


def outcomes(levels: Floats) -> Floats:
    """Region x week x lead; NaN where it is not known yet, and for a series' first weeks."""
    padded = np.pad(levels, ((0, 0), (0, LEADS)), constant_values=np.nan)
    later = np.lib.stride_tricks.sliding_window_view(padded[:, 1:], LEADS, axis=1)
    return np.where((np.isfinite(levels).cumsum(axis=1) > WARM_UP_WEEKS)[..., None], later, np.nan)


def assumed_course(features: Features) -> Course:
    return Course(features, features.levels[..., None] + features.values @ features.assumed.T)


def learnt_course(features: Features) -> Course:
    """The assumed course, corrected by what its errors in all regions had shown by each week."""
    assumed, values = assumed_course(features), features.values
    errors, ahead = assumed.errors.clip(-LARGEST_SURPRISE, LARGEST_SURPRISE), assumed.ahead.copy()
    for lead in range(LEADS):
        doubt, error = features.doubt[..., lead], errors[..., lead]
        weighted = values * (np.isfinite(error) * 0.02 * (lead + 1) ** 1.5 / doubt**2)[..., None]
        products = (weighted.transpose(1, 2, 0) @ values.transpose(1, 0, 2)).cumsum(axis=0)
        targets = np.einsum("rwf,rw->wf", weighted, np.nan_to_num(error)).cumsum(axis=0)
        effects = np.linalg.solve(products + RIDGE * np.eye(values.shape[2]), targets[..., None])[..., 0]
        # A week's outcome is known only `lead + 1` weeks later.
        ahead[:, lead + 1 :, lead] += np.einsum("rwf,wf->rw", values[:, lead + 1 :], effects[: -lead - 1])
    return Course(features, ahead)
