"""The agents' observation model: from what runs record to the expected reports."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.models.agents.layout import Singles
from worker.numerics.models.agents.runs import DAYS_BEFORE

# An assumption: added to both sides of a ratio of weekly counts, so that a few people decide nothing.
PSEUDO_COUNT = 10


@dataclass(frozen=True)
class Reporting:
    """One set of draws of each series' ascertainment."""

    factors: Mapping[Series, Floats]  # day x run: reports per person in the model
    # For each reported series, the total reading of the last `DAYS_BEFORE` days, on which its factors rest.
    recent: Mapping[Series, float]

    def levels(self, series: Series, record: Singles | Floats) -> Floats:
        """Run x day, like `record`. A series' own reports fix where it begins, whichever start a run has."""
        factors = np.pad(self.factors[series], ((DAYS_BEFORE, 0), (0, 0)), mode="edge")
        levels = record * factors.T
        if series in self.recent:
            own_recent = record[:, :DAYS_BEFORE].sum(axis=1, keepdims=True)
            levels *= (self.recent[series] + PSEUDO_COUNT) / (own_recent + PSEUDO_COUNT)
        return np.asarray(levels, dtype=float)
