"""A compartment model under a plan. Transmission carries on as at the origin, with drift."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.domain.compartments import AT_RISK, INFECTIONS
from app.domain.series import Series
from app.domain.text import _
from worker.numerics.arrays import Floats
from worker.numerics.data.covariates import contact_left_at
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.reproduction import steady_state
from worker.numerics.models.compartments.rt_process import drift
from worker.numerics.models.compartments.simulate import Start
from worker.numerics.models.compartments.solver import solve
from worker.numerics.plans.effects import Doses, Value
from worker.numerics.plans.futures import Course
from worker.numerics.plans.schedule import Schedule

# Measures that multiply may ask for a higher R0 than this, which the solver's step could not follow.
LARGEST_CONTACT = 30.0
# The median effect is read from this many runs; it only draws a line.
RUNS_FOR_MEDIAN = 501


@dataclass(frozen=True)
class CompartmentFutures:
    start: Start
    factors: Mapping[Series, Floats]  # reports per unit of the model's reading, day x run

    @cached_property
    def _wander(self) -> Floats:
        return drift(np.zeros_like(self.start.log_rt), self.start.shocks, self.start.epidemic.generation_days)

    @cached_property
    def _contact(self) -> Floats:
        return self.start.contact(self.start.log_rt + self._wander)

    @property
    def rt(self) -> Floats:
        return np.exp(self.start.log_rt)

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        return {
            _("Today's Rt"): self.start.log_rt,
            _("Later drift in transmission"): self._wander.mean(axis=0),
            _("Infections that go undetected"): self.start.undetected,
            _("Deaths per reported case"): self.factors[Series.DEATHS].mean(axis=0) * self.start.undetected,
        }

    def under(self, schedule: Schedule, progress: Callable[[float], None]) -> Course:
        """Day by day, even without measures, so that plans which agree so far agree to the last bit."""
        epidemic, (horizon, runs) = self.start.epidemic, self._contact.shape
        model, people = epidemic.model, People(epidemic, self.start.state)
        paths = {series: np.empty((horizon, runs)) for series in (*self.factors, Series.RT)}
        yesterday = {
            series: self.start.first_day[series] * factor[0] for series, factor in self.factors.items()
        }
        infections, combined = np.zeros(runs), np.empty((horizon, min(runs, RUNS_FOR_MEDIAN)))
        for day, usual in enumerate(self._contact):
            effects = schedule.next_day(yesterday)
            isolation = np.nan_to_num(
                contact_left_at(effects.isolation_index) / epidemic.contact_left[-1], nan=1
            )
            effect = schedule.mixing(effects) * (isolation * effects.transmission)
            infections += people.infect(effects.imported)
            for doses in effects.doses:
                people.vaccinate(doses)
            contact = np.minimum(usual * (effect * effects.import_multiple), LARGEST_CONTACT)
            parameters = people.parameters(effects.severity)
            record = [*self.factors, INFECTIONS, AT_RISK]
            solution = solve(model, people.state, parameters, contact[None], record)
            people.state = solution.final
            infections += solution.paths[INFECTIONS][0]
            for series, factor in self.factors.items():
                yesterday[series] = np.multiply(
                    solution.paths[series][0], factor[day], out=paths[series][day]
                )
            unrestricted = usual * solution.paths[AT_RISK][0] / epidemic.population
            np.multiply(unrestricted, effect, out=paths[Series.RT][day])
            combined[day] = np.broadcast_to(effect * effects.import_multiple, runs)[:RUNS_FOR_MEDIAN]
        for series in self.factors:
            paths[series].clip(0, epidemic.population, out=paths[series])
        by_run = {series: path.T for series, path in paths.items()}
        return Course(by_run, infections, np.median(combined, axis=1), unrestricted * effects.transmission)


class People:
    """The compartments, and what they cannot hold: who is vaccinated, and how severe illnesses are."""

    def __init__(self, epidemic: Epidemic, state: Floats) -> None:
        self._epidemic, model = epidemic, epidemic.model
        self._row = {name: index for index, name in enumerate(model.compartments)}
        self.state = state.copy()
        self.vaccinated: Value = 0.0
        # Shares of the susceptible: not yet vaccinated, and their mean risk of severe illness.
        self._unvaccinated: Value = 1.0
        self._risk: Value = 1.0
        # Under one infection a day, a compartment holds as many people as a stay in it has days.
        self._stays = steady_state(model, epidemic.parameters)[[self._row[name] for name in model.infectious]]
        self._severity: list[Value] = [1.0] * len(self._stays)

    @property
    def susceptible(self) -> Floats:
        return np.asarray(self.state[self._row[self._epidemic.model.susceptible]])

    def infect(self, people: Value) -> Value:
        """Residents who were infected elsewhere. Returns how many there were."""
        if not np.any(people):
            return 0.0
        infected = np.minimum(people, self.susceptible)
        self._move(infected, self._epidemic.model.infectious[0])
        return infected

    def vaccinate(self, doses: Doses) -> None:
        """Doses go at random to those who have had none, immune or not. Protection is all or nothing."""
        waiting = self._epidemic.population - self.vaccinated
        given = np.minimum(doses.people, waiting)
        self.vaccinated = self.vaccinated + given
        reached = self._unvaccinated * given / np.maximum(waiting, 1e-9)
        protected = reached * doses.against_infection
        self._move(protected * self.susceptible, self._epidemic.model.immune)
        left = np.maximum(1 - protected, 1e-12)
        self._unvaccinated = np.clip((self._unvaccinated - reached) / left, 0, 1)
        self._risk = np.clip(
            (self._risk - protected - (reached - protected) * doses.against_severe) / left, 0, 1
        )

    def parameters(self, severity: Value) -> Mapping[str, Value]:
        """Today's. A change in the severity of new infections reaches hospitals as those infections do."""
        entering = severity * self._risk
        for index, stay in enumerate(self._stays):
            held = self._severity[index]
            entering = self._severity[index] = held + (entering - held) / max(stay, 1)
        model, usual = self._epidemic.model, self._epidemic.parameters
        parameters: dict[str, Value] = dict(usual)
        if name := model.mild_share:
            parameters[name] = np.maximum(usual[name] + (1 - usual[name]) * (1 - entering), 0)
        if model.severe_rate:
            # What one rate gains the other loses, so an illness lasts as long and R0 stays.
            severe, mild = model.severe_rate
            gain = np.minimum(usual[severe] * (entering - 1), usual[mild])
            parameters |= {severe: usual[severe] + gain, mild: usual[mild] - gain}
        return parameters

    def _move(self, people: Value, target: str) -> None:
        self.state[self._row[target]] += people
        self.state[self._row[self._epidemic.model.susceptible]] -= people
