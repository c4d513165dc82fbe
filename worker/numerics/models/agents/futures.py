"""The agents under a plan. Transmission carries on as at the origin, with drift."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from app.domain.planning.measures import Setting
from app.domain.series import Series
from app.domain.text import _
from worker.numerics.arrays import Floats, Integers
from worker.numerics.data.covariates import contact_left_at
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.disease import generation_days
from worker.numerics.models.agents.layout import Singles
from worker.numerics.models.agents.reporting import Reporting
from worker.numerics.models.agents.runs import DAYS_BEFORE, INFECTIONS, INFECTIOUS, PASSED_ON, Runs
from worker.numerics.models.agents.severity import DECIDED_AFTER_DAYS, MULTIPLES, severity_factors
from worker.numerics.models.compartments.rt_process import drift
from worker.numerics.plans.effects import SETTINGS, Effects, Value
from worker.numerics.plans.futures import Course
from worker.numerics.plans.schedule import Schedule


@dataclass(frozen=True)
class AgentFutures:
    runs: Runs
    reporting: Reporting
    shares: Mapping[str, float]  # of infections, by setting
    infections_by_band: tuple[float, ...]

    @cached_property
    def _wander(self) -> Floats:
        return drift(np.zeros_like(self.runs.log_rt), self.runs.shocks, generation_days())

    @property
    def rt(self) -> Floats:
        return np.exp(self.runs.log_rt)

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        return {
            _("Today's Rt"): self.runs.log_rt,
            _("Later drift in transmission"): self._wander.mean(axis=0),
            _("Infections that go undetected"): self.runs.infections,
            _("Deaths per reported case"): self.reporting.factors[Series.DEATHS].mean(axis=0),
        }

    def under(self, schedule: Schedule, progress: Callable[[float], None]) -> Course:
        """Thousands of worlds cannot wait side by side for a trigger, so runs are repeated until it agrees.

        A repeat has the same draws, and so the same days up to the first switch that the last one missed.
        """
        horizon, count = self._wander.shape
        levels = dict.fromkeys(self.reporting.factors, np.zeros((count, DAYS_BEFORE + horizon)))
        records: dict[str, Singles] = {}
        used = np.full((1, count), np.nan)
        while True:
            unfolding = deepcopy(schedule)
            days = _unfolded(unfolding, levels, horizon)
            if not len(wrong := np.flatnonzero((unfolding.switches != used).any(axis=0))):
                break
            used, steer = unfolding.switches, partial(self._steer, days, schedule.isolation_index)
            for name, values in self.runs.run(
                self.runs.log_rt + self._wander, steer, progress, wrong
            ).items():
                records.setdefault(name, values)[wrong] = values[wrong]
            levels = {series: self.reporting.levels(series, records[series]) for series in levels}
        _unfolded(schedule, levels, horizon)
        new, sources = (_last_week(records[name]) for name in (PASSED_ON, INFECTIOUS))
        rt = self.runs.infectious_days * new / np.maximum(sources, 1)
        restricted = [self._mixing(effects, schedule.isolation_index) for effects in days]
        combined = [
            np.median(left * one.transmission * one.import_multiple)
            for left, one in zip(restricted, days, strict=True)
        ]
        # The last week's Rt shows what is left of transmission, unless next to nothing is.
        last = np.mean(np.broadcast_arrays(*restricted[-DAYS_BEFORE:]), axis=0)
        unrestricted = np.where(last > 0.1, rt[:, -1] / np.maximum(last, 0.1), self.rt)
        paths = {series: values[:, DAYS_BEFORE:] for series, values in levels.items()}
        infections = records[INFECTIONS][:, DAYS_BEFORE:].sum(axis=1, dtype=float)
        return Course(paths | {Series.RT: rt}, infections, np.array(combined), unrestricted, counted=True)

    def _mixing(self, effects: Effects, isolation_today: float) -> Value:
        lost = sum(self.shares[setting] * (1 - effects.contacts[setting]) for setting in SETTINGS)
        return (1 - lost) * _isolation(effects, isolation_today)

    def _steer(
        self, days: Sequence[Effects], isolation_today: float, controls: Singles, which: Integers
    ) -> None:
        people_per_agent = self.runs.starts[0].past.world.population.scale
        # These runs share a start, and so their severity.
        scales = tuple(controls[0, 0, at.SEVERITY : at.DOSES].tolist())
        by_multiple = severity_factors(scales, self.infections_by_band)

        def own(value: Value) -> Value:
            return value[which] if isinstance(value, np.ndarray) and value.ndim else value

        for day, effects in enumerate(days):
            today = controls[:, day]
            everywhere = own(
                _isolation(effects, isolation_today) * effects.transmission * effects.import_multiple
            )
            for column, setting in zip(range(at.TESTS), SETTINGS, strict=True):
                today[:, column] *= everywhere * own(effects.contacts[Setting(setting)])
            today[:, at.TESTS] *= own(effects.tests)
            today[:, at.TRACED] = 1 - own(effects.untraced)
            today[:, at.IMPORTS] += own(effects.imported) / people_per_agent
            for step, lag in enumerate(DECIDED_AFTER_DAYS):
                if day >= lag:
                    multiple = own(days[day - lag].severity)
                    today[:, at.SEVERITY + step] *= np.interp(multiple, MULTIPLES, by_multiple[step])
            for age, left in effects.shielded:
                shielded = 10 * np.arange(at.BANDS) + 5 >= np.reshape(own(age), (-1, 1))
                today[:, at.UNSHIELDED :] *= np.where(shielded, np.reshape(own(left), (-1, 1)), 1)
            for doses in effects.doses:
                # Campaigns in the same order join, and their protections are averaged.
                people, *protections = today[:, at.DOSES + 3 * doses.oldest_first :].T[:3]
                added = own(doses.people) / people_per_agent
                people += added
                for protection, value in zip(
                    protections, (doses.against_infection, doses.against_severe), strict=True
                ):
                    protection += (own(value) - protection) * added / np.maximum(people, 1e-9)


def _unfolded(schedule: Schedule, levels: Mapping[Series, Floats], horizon: int) -> list[Effects]:
    return [
        schedule.next_day({series: values[:, DAYS_BEFORE + day - 1] for series, values in levels.items()})
        for day in range(horizon)
    ]


def _last_week(record: Singles) -> Floats:
    """Totals of the week up to each day ahead. A centred week would show a measure before it starts."""
    so_far = record.cumsum(axis=1, dtype=float)
    return np.asarray(so_far[:, DAYS_BEFORE:] - so_far[:, :-DAYS_BEFORE])


def _isolation(effects: Effects, today: float) -> Floats:
    return np.nan_to_num(contact_left_at(effects.isolation_index) / contact_left_at(today), nan=1)
