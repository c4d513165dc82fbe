"""Other transmission and severity, phased in linearly."""

import numpy as np

from worker.numerics.plans.effects import Acting, Effects


def apply(effects: Effects, acting: Acting) -> None:
    """Multiply transmission and severity, in step with the variant's share of infections."""
    values = acting.values
    share = np.minimum(acting.days_on / np.maximum(values["phase_in_days"], 1), 1)
    effects.transmission = effects.transmission * (1 + share * (values["transmission"] - 1))
    effects.severity = effects.severity * (1 + share * (values["severity"] - 1))
