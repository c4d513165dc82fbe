"""One run's people, as they stand on a day."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.numerics.arrays import Floats
from worker.numerics.models.agents import layout as at
from worker.numerics.models.agents.course import redraw_patients
from worker.numerics.models.agents.days import run_days
from worker.numerics.models.agents.disease import SETTING_WEIGHTS, SUSCEPTIBILITY
from worker.numerics.models.agents.layout import Arrays, Counts, Singles, State, Tables
from worker.numerics.models.agents.population import Population

# Measures that multiply may ask for more; at this hazard a day, every contact is infected anyway.
LARGEST_HAZARD = 3.0


def controls_of(transmission: Floats) -> Singles:
    """Day x control: this base hazard per contact, and no tests, imports, vaccines or shielding."""
    controls = np.zeros((len(transmission), at.CONTROLS), dtype=np.float32)
    controls[:, : at.TESTS] = transmission[:, None] * SETTING_WEIGHTS * SUSCEPTIBILITY.max()
    controls[:, at.ODDS] = controls[:, at.SEVERITY : at.DOSES] = controls[:, at.UNSHIELDED :] = 1
    return controls


@dataclass(frozen=True)
class World:
    population: Population
    tables: Tables
    arrays: Arrays

    @classmethod
    def of(cls, population: Population, tables: Tables) -> Self:
        """Everyone could fall ill at once, but memory that is never touched costs nothing."""
        room = len(population.people) + 1
        arrays = Arrays(
            people=population.people.copy(),
            cases=np.empty((room, at.CASE_COLUMNS), dtype=np.uint32),
            due=np.empty((at.CLOCKS, room), dtype=np.float32),
            clocks=np.zeros(at.CLOCKS, dtype=np.float32),
            counters=np.zeros(at.COUNTERS, dtype=np.int64),
            picked=np.empty((3, room), dtype=np.uint32),
        )
        return cls(population, tables, arrays)

    def copy(self) -> Self:
        return self.of(self.population, self.tables).become(self)

    def become(self, other: "World") -> Self:
        ours, theirs, active = self.arrays, other.arrays, other.arrays.counters[at.ACTIVE]
        ours.people[:], ours.clocks[:], ours.counters[:] = theirs.people, theirs.clocks, theirs.counters
        ours.cases[:active], ours.due[:, :active] = theirs.cases[:active], theirs.due[:, :active]
        return self

    def advance(self, controls: Singles, seed: int) -> Counts:
        """Runs one day for each row of `controls`, and returns day x tally. Both count agents."""
        controls, tallies = controls.copy(), np.zeros((len(controls), at.TALLIES), dtype=np.int32)
        controls[:, : at.ODDS] = controls[:, : at.ODDS].clip(max=LARGEST_HAZARD)
        if self.arrays.counters[at.DAY] + len(controls) > at.LAST_DAY:
            raise OverflowError("A run cannot count this many days")
        run_days(self.arrays, self.population.network, self.tables, controls, tallies, seed)
        return tallies

    def redraw(self, controls: Singles, seed: int) -> Self:
        redraw_patients(self.arrays, self.tables, controls[0, at.SEVERITY : at.DOSES], seed)
        return self

    def census(self) -> dict[State, int]:
        """Counted afresh, person by person. Those whom a vaccine protects are among the recovered."""
        people, cases, _due, _clocks, counters, _picked = self.arrays
        counts = np.bincount(cases[: counters[at.ACTIVE], at.STAGE] & 15, minlength=len(State))
        free_from = people & at.DAY_BITS
        counts[State.SUSCEPTIBLE] = (free_from <= counters[at.DAY]).sum()
        counts[State.RECOVERED] = ((free_from > counters[at.DAY]) & (free_from < at.NEVER)).sum()
        counts[State.DEAD] = counters[at.CENSUS + at.DEAD]
        return dict(zip(State, counts.tolist(), strict=True))
