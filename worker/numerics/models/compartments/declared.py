"""A forecast model that is nothing but its declaration in the catalogue."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from app.domain.compartments import SEIR_HCD, CompartmentModel, Flow
from app.domain.models import COMPARTMENT_MODELS
from app.domain.notes import Caveat, Note
from app.domain.series import FORECAST_SERIES, Series
from app.domain.text import joined, number
from worker.numerics.data.fit_data import CleanedData
from worker.numerics.data.history import History
from worker.numerics.models.compartments.calibration import Calibration
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.forecast import forecast
from worker.numerics.models.compartments.reproduction import generation_days, reproduction_number
from worker.numerics.models.compartments.rt_fit import fit_windows
from worker.numerics.projection import Projection, Task


@dataclass(frozen=True)
class Declared:
    name: str

    def project(self, task: Task, generator: np.random.Generator) -> Projection:
        return forecast(task, self.fit(task), generator)

    def fit(self, task: Task) -> Calibration:
        history, settings, notes = task.history, {}, []
        for one in history.adopted:
            # A fit that has seen later days would flatter a replay.
            if one.model == self.name and one.last <= history.origin:
                settings, shown = (
                    one.parameters,
                    [f"{name} = " + number(value, "g") for name, value in one.parameters.items()],
                )
                notes = [
                    Note(code=Caveat.ADOPTED_FIT, values={"fit": one.fit, "parameters": joined(", ", shown)})
                ]
        epidemic = epidemic_of(COMPARTMENT_MODELS[self.name], history, task.usable, settings)
        return Calibration.of(task, epidemic, fit_windows(epidemic), notes)


def epidemic_of(
    model: CompartmentModel, history: History, usable: CleanedData, settings: Mapping[str, float] = {}
) -> Epidemic:
    whole = with_hospital(model)
    parameters = at_threshold(whole, whole.assumed(history.disease.preset) | dict(settings))
    epidemic = Epidemic.of(whole, parameters, history, usable)
    return replace(epidemic, generation_days=generation_days(whole, parameters)) if settings else epidemic


def at_threshold(model: CompartmentModel, parameters: Mapping[str, float]) -> dict[str, float]:
    """The same parameters, with transmission scaled so that R0 is 1."""
    basic = round(reproduction_number(model, parameters), 12)
    return {one.name: parameters[one.name] / (basic if one.transmits else 1) for one in model.parameters}


@cache
def with_hospital(model: CompartmentModel) -> CompartmentModel:
    """A model without patients gets SEIR-HCD's ward and intensive care, for a share of those who recover.

    They infect nobody, so R0 stays as it is. A model that has deaths keeps its own.
    """
    if model.in_care:
        return model
    last, immune = model.infectious[-1], model.immune
    recovery = next(flow for flow in model.flows if (flow.source, flow.target) == (last, immune))
    own = {series: reading for series, reading in model.readings if series in FORECAST_SERIES}
    dead = immune if Series.DEATHS in own else "Dead"
    borrowed = ("beta", "eps", "mu", "t_hosp", "t_crit")
    readings = {
        Series.ADMISSIONS: "care_admitted",
        Series.HOSPITALISED: "Ward + Critical",
        Series.ICU: "Critical",
        Series.VENTILATED: "Critical",
        Series.DEATHS: "care_died",
    }
    return replace(
        model,
        compartments=(*model.compartments, "Ward", "Critical", *{dead} - {immune}),
        parameters=(
            *model.parameters,
            *(replace(one, name=f"care_{one.name}") for one in SEIR_HCD.parameters if one.name in borrowed),
        ),
        flows=(
            *(flow for flow in model.flows if flow is not recovery),
            replace(recovery, rate=f"({recovery.rate}) * care_beta"),
            Flow(last, "Ward", f"({recovery.rate}) * (1 - care_beta)", name="care_admitted"),
            Flow("Ward", immune, "(1 - care_eps) / care_t_hosp"),
            Flow("Ward", "Critical", "care_eps / care_t_hosp"),
            Flow("Critical", "Ward", "(1 - care_mu) / care_t_crit"),
            Flow("Critical", dead, "care_mu / care_t_crit", name="care_died"),
        ),
        readings=tuple((series, (readings | own)[series]) for series in FORECAST_SERIES),
        in_care=("Ward", "Critical"),
        mild_share="care_beta",
    )
