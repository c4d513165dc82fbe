"""What a stage of a calibration finds. Runs are deterministic, so this is all that must be stored of it."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from pydantic import BaseModel

from worker.numerics.arrays import Floats, trailing_mean
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.layout import Counts, Singles
from worker.numerics.models.agents.readings import infections, infectious, infectious_days
from worker.numerics.models.agents.targets import LEAD_IN_DAYS
from worker.numerics.models.agents.world import World, controls_of

# Rt per unit of transmission in a fresh default population; it counts for this many infectious people.
USUAL_YIELD, YIELD_WEIGHT, YIELD_DAYS = 115.0, 15, 14


class Inputs(BaseModel):
    """One history's controls on the days of a stage."""

    first: int  # the day of a run on which they begin
    log_transmission: list[float]  # in the lead-in, the log of a factor on imports instead
    imports: list[float]  # agents a day
    test_chance: list[float]  # a day, for one who has symptoms while few others do
    odds: list[float]
    tests_limited: bool
    severity: tuple[float, float, float]

    def controls(self) -> Singles:
        level = np.exp(self.log_transmission)
        lead_in = self.first + np.arange(len(level)) < LEAD_IN_DAYS
        controls = controls_of(np.where(lead_in, 0, level))
        controls[:, at.IMPORTS] = np.where(lead_in, level, 1) * self.imports
        controls[:, at.TESTS], controls[:, at.ODDS] = np.divide(self.test_chance, self.odds), self.odds
        controls[:, at.TESTS_LIMITED], controls[:, at.SEVERITY : at.DOSES] = self.tests_limited, self.severity
        return controls

    def changed(self, change: np.typing.ArrayLike) -> Self:
        return self.model_copy(update={"log_transmission": np.add(self.log_transmission, change).tolist()})

    def cut(self, days: int) -> Self:
        return self.model_copy(update={name: value[:days] for name, value in self if isinstance(value, list)})


class Stage(BaseModel):
    inputs: list[Inputs]  # by history
    infections: list[int]  # by history: a replay that gives others ran on other code or libraries
    changes: list[tuple[int, float]]  # sudden ones: the day of the run, and the size on the log scale


@dataclass(frozen=True)
class Past:
    """One history up to the start of a stage."""

    world: World
    seed: int
    rank: float  # where its detected share lies in the assumed range, from 0 to 1
    inputs: tuple[Inputs, ...] = ()
    tallies: Counts = field(default_factory=lambda: np.zeros((0, at.TALLIES), dtype=np.int32))

    def after(self, inputs: Inputs) -> Self:
        world = self.world.copy()
        tallies = np.vstack([self.tallies, world.advance(inputs.controls(), self.seed)])
        return replace(self, world=world, inputs=(*self.inputs, inputs), tallies=tallies)

    @property
    def log_transmission(self) -> Floats:
        return np.array([level for one in self.inputs for level in one.log_transmission])

    def log_rt(self) -> Floats:
        return self.log_transmission + self._log_yields()

    def log_yield(self) -> float:
        return float(self._log_yields()[-1]) if self.inputs else float(np.log(USUAL_YIELD))

    def _log_yields(self) -> Floats:
        """By day, what turned transmission into Rt in the two weeks up to it. Imports count as infections."""
        open_to = np.arange(len(self.tallies)) >= LEAD_IN_DAYS
        level = np.exp(self.log_transmission) * open_to
        seen, sources, weight = (
            trailing_mean(one, YIELD_DAYS)
            for one in (
                infections(self.tallies) * open_to,
                level * infectious(self.tallies),
                level * YIELD_WEIGHT + 1e-9,
            )
        )
        return np.asarray(
            np.log((infectious_days(self.tallies[-60:]) * seen + weight * USUAL_YIELD) / (sources + weight))
        )
