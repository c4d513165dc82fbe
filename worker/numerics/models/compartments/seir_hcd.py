"""SEIR-HCD (Krivorotko and Kabanikhin 2021), which has the paper's own fit beside the default one."""

from app.domain.compartments import SEIR_HCD
from app.domain.models import DEFAULT_FIT
from worker.numerics.interfaces import ModelInput, Progress, no_progress
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.models.compartments.declared import Declared, epidemic_of

# Rates per day that give R0 = 1.
preset_parameters = SEIR_HCD.assumed


def fit(data: ModelInput, progress: Progress = no_progress) -> Calibration:
    """Fit it as any declared model is fitted, or as the paper did."""
    if data.fit == DEFAULT_FIT:
        return Declared("seir-hcd").fit(data, progress)
    # Imported late: Optuna is slow to load, and most workers never need it.
    from worker.numerics.models.compartments.published import fit_published

    assumed = epidemic_of(SEIR_HCD, data.history, data.cleaned)
    epidemic, windows, notes = fit_published(data, assumed, progress)
    return Calibration.of(data, epidemic, windows, notes)
