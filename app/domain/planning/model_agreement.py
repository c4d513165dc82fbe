"""Two models' answers about the same plan."""

from pydantic import BaseModel, Field

from app.domain.results import Interval

# Medians that are closer than this share of the baseline lead to the same decision.
SMALLEST_GAP = 0.05


class ModelAgreement(BaseModel):
    """A plan's change in one outcome, as a share of the baseline's in the same run."""

    plan: str
    outcome: str
    own: Interval
    other: Interval | None = Field(description="Null where the other model cannot represent the plan")

    @property
    def disagree(self) -> bool:
        """One model's median lies outside the other's range of 8 runs in 10."""
        if not self.other or abs(self.own.median - self.other.median) < SMALLEST_GAP:
            return False
        return any(
            not one.low <= two.median <= one.high
            for one, two in ((self.own, self.other), (self.other, self.own))
        )
