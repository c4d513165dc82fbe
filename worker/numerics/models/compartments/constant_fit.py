"""A compartment model with constant parameters against one window of a region's reports."""

import re
from dataclasses import dataclass

import numpy as np

from app.domain.compartments import AT_RISK, CompartmentModel, evaluate
from app.domain.laboratory.fits import DETECTED, IMMUNE_AT_START
from worker.numerics.arrays import Floats
from worker.numerics.inference.fit_setup import FitSetup, SolvedBatch
from worker.numerics.inference.unknowns import Unknown
from worker.numerics.models.compartments.equations import outputs
from worker.numerics.models.compartments.reproduction import reproduction_number
from worker.numerics.models.compartments.solver import solve

# Among a batch's paths: the day's multiplier of transmission, from the isolation index.
CONTACT = "contact"


def at_start(compartment: str) -> str:
    """The name of the unknown that is the number of people in a compartment at the start, such as `E0`."""
    return f"{compartment}0"


def names_in(arithmetic: str) -> set[str]:
    """The words in a piece of a model's declaration, among which are the parameters that it uses."""
    return set(re.findall(r"\w+", arithmetic))


@dataclass(frozen=True)
class CompartmentSetup(FitSetup):
    """The unknowns are the model's parameters, the people at the start, and the reporting scales."""

    model: CompartmentModel
    population: int
    isolation: Floats  # the isolation index by day, already lagged
    earlier_cases: float = 0  # infections before the window, times the detected share

    def run(self, values: Floats) -> SolvedBatch:
        """Solve the model over the window, once for each trial. The paths include `CONTACT`."""
        model = self.model
        trials = len(values)
        named = {name: np.full(trials, value) for name, value in self.held_values.items()}
        named |= dict(zip(self.names, values.T, strict=True))
        state = self._start_state(named, trials)
        contact = evaluate(model.isolation, named | {"a": self.isolation[:, None]}) * np.ones(trials)
        paths = solve(model, state, named, contact, list(outputs(model))).paths
        start = dict(zip(model.compartments, state, strict=True))
        return SolvedBatch(named, start, paths | {CONTACT: contact})

    def last_rt(self, values: Floats) -> Floats:
        """Rt on the window's last day, by trial: R0 at that day's contact, times the susceptible share."""
        batch = self.run(values)
        basic = [
            reproduction_number(self.model, self.named(trial_values), contact)
            for trial_values, contact in zip(values, batch.paths[CONTACT][-1], strict=True)
        ]
        return np.asarray(np.array(basic) * batch.paths[AT_RISK][-1] / self.population)

    def held_for_lack_of_data(self) -> list[Unknown]:
        """Severity, patients at the start and the like, where the fitted series say nothing of them."""
        always_assumed = {
            parameter.name for parameter in self.model.parameters if parameter.fitted != "always"
        }
        always_assumed |= names_in(self.model.isolation) | {DETECTED, IMMUNE_AT_START}
        return [unknown for unknown in self.held if unknown.name not in always_assumed]

    def _start_state(self, named: dict[str, Floats], trials: int) -> Floats:
        """Compartment x trial. Whoever is not infected or immune is susceptible."""
        model = self.model
        people = {name: named.get(at_start(name), np.zeros(trials)) for name in model.compartments}
        people[model.immune] = named[IMMUNE_AT_START]
        state = np.array(list(people.values()))
        # Each number has its own bounds, so together they can exceed the population.
        state /= np.maximum(state.sum(axis=0) / self.population, 1)
        state[model.compartments.index(model.susceptible)] = (self.population - state.sum(axis=0)).clip(min=0)
        return state
