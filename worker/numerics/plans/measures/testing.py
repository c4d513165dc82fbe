"""More tests."""

from worker.numerics.plans.effects import Acting, Effects


def apply(effects: Effects, acting: Acting) -> None:
    """Multiply the number of tests."""
    effects.tests = effects.tests * (1 + acting.on * (acting.values["multiple"] - 1))
