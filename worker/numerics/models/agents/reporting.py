"""From what runs record to what would be reported."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.models.agents.layout import Singles
from worker.numerics.models.agents.runs import DAYS_BEFORE

# Added to both sides of a ratio of counts, so that a few people decide nothing.
FEW = 10


@dataclass(frozen=True)
class Reporting:
    factors: Mapping[Series, Floats]  # day x run: reports per person in the model
    recent: Mapping[
        Series, float
    ]  # for the reported series, the last days' readings that the factors rest on

    def levels(self, series: Series, record: Singles | Floats) -> Floats:
        """Run x day, like `record`. A series' own reports fix where it begins, whichever start a run has."""
        factors = self.factors[series]
        scaled = record * np.pad(factors, ((DAYS_BEFORE, 0), (0, 0)), mode="edge").T
        if series in self.recent:
            scaled *= (self.recent[series] + FEW) / (record[:, :DAYS_BEFORE].sum(axis=1, keepdims=True) + FEW)
        return np.asarray(scaled, dtype=float)
