"""Other transmission and severity, phased in linearly."""

import numpy as np

from worker.numerics.plans.effects import Acting, Effects


def apply(effects: Effects, acting: Acting) -> None:
    values = acting.values
    share = np.minimum(acting.days_on / np.maximum(values["phase_in_days"], 1), 1)
    effects.transmission = effects.transmission * (1 + share * (values["transmission"] - 1))
    effects.severity = effects.severity * (1 + share * (values["severity"] - 1))
