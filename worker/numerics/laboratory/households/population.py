"""Where households are: the Kolmogorov-Fokker-Planck equation, and the totals that follow from it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from app.domain.laboratory.household import Household
from app.domain.laboratory.household_results import Zone, Zones
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.households.chain import Chain, Grid

# An implicit step is stable at any length, so a few very long ones reach the stationary state.
SETTLING_YEARS, SETTLING_STEPS = 10_000, 8
# The band that uses no bank can be narrower than a cell, so balances this small count as none.
NO_BALANCE = 0.02


class Accounts(NamedTuple):
    """Per unit of total income; flows are per year, and defaults per household and year."""

    spending: float
    loans: float
    deposits: float
    write_offs: float
    bank_margin: float
    defaults: float


@dataclass(frozen=True)
class Behaviour:
    """A rule for spending, and how it moves households and their income over the grid."""

    household: Household
    spending: Floats
    by_count: Chain
    by_income: Chain

    @classmethod
    def of(cls, household: Household, grid: Grid, spending: Floats) -> Self:
        return cls(household, spending, *(Chain.of(household, grid, spending, weight) for weight in (0, 1)))

    @property
    def balance(self) -> Floats:
        """At the bank: a deposit, or below 0 a loan."""
        return self.by_count.grid.wealth - self.household.cash * self.spending


@dataclass(frozen=True)
class Population:
    grid: Grid
    count: Floats  # f_0: each node's share of the households
    income: Floats  # f_1: its share of their income

    @classmethod
    def stationary(cls, grid: Grid, behaviour: Behaviour) -> "Population":
        now = Population(grid, grid.at_zero(), grid.at_zero())
        for _step in range(SETTLING_STEPS):
            now = now.advanced(behaviour, SETTLING_YEARS)
        return Population(grid, now.count / now.count.sum(), now.income / now.income.sum())

    def advanced(self, behaviour: Behaviour, years: float) -> "Population":
        return Population(
            self.grid,
            behaviour.by_count.advanced(self.count, years),
            behaviour.by_income.advanced(self.income, years),
        )

    def after_loss(self, loss: float) -> tuple["Population", float, float]:
        """Also the share that defaults at once, and the debt written off, in years of the new income."""
        grid, size = self.grid, len(self.count)
        wealth = grid.wealth / (1 - loss)
        ruined = wealth < grid.wealth[0] - grid.step / 2
        place = np.clip(np.where(ruined, 0, wealth) / grid.step + grid.zero, 0, size - 1)
        lower = np.minimum(place.astype(int), size - 2)
        part = place - lower
        count, income = (
            np.bincount(np.r_[lower, lower + 1], np.r_[mass * (1 - part), mass * part], size).astype(float)
            for mass in (self.count, self.income)
        )
        written_off = np.abs(wealth[ruined]) @ self.income[ruined]
        return Population(grid, count, income), float(self.count[ruined].sum()), float(written_off)

    def accounts(self, behaviour: Behaviour) -> Accounts:
        household, balance = behaviour.household, behaviour.balance
        loans, deposits = np.maximum(-balance, 0) @ self.income, np.maximum(balance, 0) @ self.income
        # A default is a jump to one step below the limit.
        write_offs = (household.credit_limit + self.grid.step) * behaviour.by_income.down[0] * self.income[0]
        margin = household.loan_rate * loans - household.deposit_rate * deposits - write_offs
        defaults = behaviour.by_count.down[0] * self.count[0]
        spending = behaviour.spending @ self.income
        return Accounts(*map(float, (spending, loans, deposits, write_offs, margin, defaults)))

    def zones(self, behaviour: Behaviour) -> Zones:
        wealth, balance = self.grid.wealth, behaviour.balance
        inside = (balance < -NO_BALANCE, np.abs(balance) <= NO_BALANCE, balance > NO_BALANCE)
        # Each edge is where the balance crosses it for the last time, between two nodes.
        edges = np.interp([-NO_BALANCE, NO_BALANCE], np.minimum.accumulate(balance[::-1])[::-1], wealth)
        quartiles = wealth[np.searchsorted(self.count.cumsum(), [0.25, 0.5, 0.75])]
        return Zones(
            borrow_below=round(edges[0], 4),
            save_above=round(edges[1], 4),
            shares={zone: round(self.count[one].sum(), 6) for zone, one in zip(Zone, inside, strict=True)},
            quartiles=tuple(quartiles.round(4)),
        )

    @property
    def near_top(self) -> float:
        """The share of households or of income, whichever is larger, in the top tenth of the grid."""
        return float(max(mass[-(len(mass) // 10) :].sum() for mass in (self.count, self.income)))
