"""What follows from a model's equations near the state without disease."""

from collections.abc import Mapping

import numpy as np

from app.domain.compartments import CompartmentModel, evaluate
from worker.numerics.arrays import Floats


def reproduction_number(
    model: CompartmentModel, parameters: Mapping[str, float], contact: float = 1
) -> float:
    """R0: the spectral radius of the next-generation matrix F V^-1 (van den Driessche and Watmough)."""
    infections, transitions = _linearise(model, parameters, contact)
    return float(np.abs(np.linalg.eigvals(infections @ np.linalg.inv(transitions))).max())


def generation_days(model: CompartmentModel, parameters: Mapping[str, float]) -> float:
    """The mean time from an infection to those that it causes."""
    infections, transitions = _linearise(model, parameters, 1)
    stays = np.linalg.solve(transitions, infections.sum(axis=1))
    return float((infections @ np.linalg.solve(transitions, stays)).sum() / (infections @ stays).sum())


def steady_state(model: CompartmentModel, parameters: Mapping[str, float]) -> Floats:
    """People in each infected compartment under a steady one infection a day; 0 in the others."""
    infections, transitions = _linearise(model, parameters, 1)
    entries = infections.sum(axis=1)
    state = np.zeros(len(model.compartments))
    rows = [model.compartments.index(name) for name in model.infectious + model.in_care]
    state[rows] = np.linalg.solve(transitions, entries / entries.sum())
    return state


def _linearise(
    model: CompartmentModel, parameters: Mapping[str, float], contact: float
) -> tuple[Floats, Floats]:
    """The matrices F and V over the infected compartments, exact by complex-step differentiation."""
    infected = model.infectious + model.in_care
    step = 1e-30
    values: dict[str, object] = {**parameters, **dict.fromkeys(model.compartments, 0.0)}
    values |= {model.susceptible: 1.0, "N": 1.0, "contact": contact}
    values |= dict(zip(infected, 1j * step * np.eye(len(infected)), strict=True))
    infections, transitions = np.zeros((2, len(infected), len(infected)))
    for flow in model.flows:
        slope = np.imag(evaluate(f"({flow.rate}) * {flow.source}", values)) / step
        if flow.source in infected:
            transitions[infected.index(flow.source)] += slope
        if flow.infects:
            infections[infected.index(flow.target)] += slope
        elif flow.target in infected:
            transitions[infected.index(flow.target)] -= slope
    return infections, transitions
