"""The same doses, given by age."""

from worker.numerics.plans.effects import Acting, Effects
from worker.numerics.plans.measures import vaccination


def apply(effects: Effects, acting: Acting) -> None:
    """Add the doses whose protection begins today, for the oldest who have had none."""
    vaccination.apply(effects, acting, oldest_first=True)


delay = vaccination.delay
