"""Two models' answers about the same plan."""

from pydantic import BaseModel, Field

from app.domain.results import Interval
from app.domain.text import _, signed_percent

# Medians that are closer than this share of the baseline lead to the same decision.
SMALLEST_GAP = 0.05


class Opinions(BaseModel):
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


def disagreement(opinions: Opinions, label: str, own: str, other: str) -> str:
    return _(
        "The models disagree about “{plan}”. {outcome}: {first} with {own}, {second} with {other}."
    ).format(
        plan=opinions.plan,
        outcome=label,
        first=signed_percent(opinions.own.median),
        second=signed_percent(opinions.other.median if opinions.other else 0),
        own=own,
        other=other,
    )
