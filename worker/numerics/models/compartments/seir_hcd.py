"""SEIR-HCD (Krivorotko and Kabanikhin 2021), which has the paper's own fit beside the default one."""

import numpy as np

from app.domain.compartments import SEIR_HCD
from app.domain.models import DEFAULT_FIT
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.models.compartments.declared import Declared, epidemic_of
from worker.numerics.models.compartments.forecast import forecast
from worker.numerics.projection import Projection, Task

# Rates per day that give R0 = 1.
preset_parameters = SEIR_HCD.assumed


def project(task: Task, generator: np.random.Generator) -> Projection:
    return forecast(task, fit(task), generator)


def fit(task: Task) -> Calibration:
    if task.fit == DEFAULT_FIT:
        return Declared("seir-hcd").fit(task)
    # Imported late: Optuna is slow to load, and most workers never need it.
    from worker.numerics.models.compartments.published import fit_published

    return Calibration.of(task, *fit_published(task, epidemic_of(SEIR_HCD, task.history, task.usable)))
