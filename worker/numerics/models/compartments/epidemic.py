"""A compartment model set up for one region: what is assumed before any fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.compartments import CompartmentModel
from app.domain.series import Series
from worker.numerics.arrays import Floats, fading_sum, trailing_mean
from worker.numerics.data.cleaning.reports import Reports
from worker.numerics.data.covariates import contact_left_at, isolation_index, symptomatic_share
from worker.numerics.data.fit_data import CleanedData
from worker.numerics.data.history import History
from worker.numerics.models.compartments.reproduction import steady_state
from worker.numerics.models.compartments.solver import solve

# The detected share is raised where a lower one would leave fewer than this share susceptible.
MIN_SUSCEPTIBLE = 0.4
# Without cases, infections per admission or death may be this many times more or fewer than the preset's.
SEVERITY_RANGE = 2


@dataclass(frozen=True)
class Epidemic:
    """Arrays have one entry per day of the history and assume the central detected share."""

    model: CompartmentModel
    parameters: Mapping[str, float]  # they give R0 = 1, so `contact` is R0
    population: int
    generation_days: float
    target_series: Series
    reports: Reports  # of the lead series
    reported_share: Floats  # reports of the lead series per unit of the model's reading
    detected: float  # its typical value
    undetected_range: tuple[float, float]  # how many times more infections there may be
    infections: Floats  # a first guess, straight from the reports
    susceptible: Floats  # share of the population
    contact_left: Floats

    @classmethod
    def of(
        cls, model: CompartmentModel, parameters: Mapping[str, float], history: History, usable: CleanedData
    ) -> Self:
        preset, lead = history.disease.preset, usable.target_series
        reports = usable.reports[lead]
        seen = np.ones(history.days)
        low, high, most = 1 / SEVERITY_RANGE, float(SEVERITY_RANGE), np.inf
        if lead is Series.CASES:
            symptomatic = symptomatic_share(history)
            seen = symptomatic.mean() / symptomatic
            low, high, most = preset.detected_share_low.value, preset.detected_share_high.value, 1
        # Short gaps are bridged; a long one, such as a summer without reports, adds no infections.
        daily = np.where(np.isfinite(reports.daily), reports.daily, trailing_mean(reports.daily, 14))
        found = daily / seen / _reading_per_infection(model, parameters, lead)
        immune = fading_sum(np.nan_to_num(found), 1 - 1 / preset.immunity_days.value)
        needed = min(immune.max() / history.population / (1 - MIN_SUSCEPTIBLE), most)
        # The whole range moves up, so that it says no more than the preset did.
        raised = max(needed / low, 1)
        low, high = min(low * raised, most), min(high * raised, most)
        detected = float(np.sqrt(low * high))
        return cls(
            model=model,
            parameters=parameters,
            population=history.population,
            generation_days=preset.serial_interval_days.value,
            target_series=lead,
            reports=reports,
            reported_share=detected * seen,
            detected=detected,
            undetected_range=(detected / high, detected / low),
            infections=found / detected,
            susceptible=(1 - immune / detected / history.population).clip(min=0.01),
            contact_left=contact_left_at(isolation_index(history)),
        )

    @property
    def infected_rows(self) -> list[int]:
        return [self.model.compartments.index(name) for name in self.model.infectious + self.model.in_care]

    def state(self, infected: Floats, susceptible: Floats) -> Floats:
        """Compartment x run, from the infected and the susceptible share; the rest are immune."""
        state = np.zeros((len(self.model.compartments), infected.shape[1]))
        state[self.infected_rows] = infected
        well = (self.population - infected.sum(axis=0)).clip(min=1)
        still_susceptible = np.minimum(susceptible * self.population, well)
        immune = well - still_susceptible
        if self.model.partly_immune:
            # Half of the immune are so only in part, and count towards the susceptible share by their risk.
            name, risk = self.model.partly_immune[0], self.parameters[self.model.partly_immune[1]]
            partly = np.minimum(immune / (2 - risk), still_susceptible / max(risk, 1e-9))
            state[self.model.compartments.index(name)] = partly
            still_susceptible, immune = still_susceptible - risk * partly, immune - (1 - risk) * partly
        state[self.model.compartments.index(self.model.susceptible)] = still_susceptible
        state[self.model.compartments.index(self.model.immune)] = immune
        return state


def _reading_per_infection(model: CompartmentModel, parameters: Mapping[str, float], series: Series) -> float:
    """What the model reads for `series` under a steady one infection a day."""
    state = steady_state(model, parameters)
    state[model.compartments.index(model.susceptible)] = 1e12
    return float(solve(model, state[:, None], parameters, np.ones((1, 1)), [series]).paths[series][0, 0])
