"""Net wealth as a Markov chain on a grid: the upwind scheme of Achdou et al. (2022)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg.lapack import dgtsv

from app.domain.laboratory.household import Household
from worker.numerics.arrays import Floats


@dataclass(frozen=True)
class Grid:
    wealth: Floats  # z, in years of income
    step: float
    zero: int  # the index of z = 0, where a household restarts after a default

    @classmethod
    def of(cls, credit_limit: float, wealth_limit: float, step: float) -> Self:
        """The step is adjusted so that both the credit limit and 0 are nodes."""
        zero = round(credit_limit / step)
        step = credit_limit / zero
        return cls(np.arange(-zero, round(wealth_limit / step) + 1, dtype=float) * step, step, zero)

    def at_zero(self) -> Floats:
        return np.eye(1, len(self.wealth), self.zero).ravel()


@dataclass(frozen=True)
class Chain:
    """Yearly rates of a jump to the next node. The bottom node's jump down is a default."""

    grid: Grid
    up: Floats
    down: Floats

    @classmethod
    def of(cls, household: Household, grid: Grid, spending: Floats, weight: float) -> Self:
        """The generator A_k, under which households count by their income to the power k = `weight`."""
        speed = drift(household, grid.wealth, spending, weight) / grid.step
        noise = (household.volatility * grid.wealth / grid.step) ** 2 / 2
        up = noise + np.maximum(speed, 0)
        up[-1] = 0
        return cls(grid, up, noise + np.maximum(-speed, 0))

    def discounted(self, flow: Floats, rate: float, kept: float) -> Floats:
        """Solves (rate - A) v = flow, where a default leads to `kept` times the value at 0."""
        leaving = np.zeros_like(flow)
        leaving[0] = kept * self.down[0]
        own, restarted = _solve(-self.down[1:], rate + self.up + self.down, -self.up[:-1], flow, leaving)
        zero = self.grid.zero
        return np.asarray(own + restarted * own[zero] / (1 - restarted[zero]))

    def advanced(self, mass: Floats, years: float) -> Floats:
        """One implicit step, (1 - years A') new = mass, which keeps the mass and its sign."""
        up, down = years * self.up, years * self.down
        stayed, restarted = _solve(-up[:-1], 1 + up + down, -down[1:], mass, self.grid.at_zero())
        # The sum equals 1 - down[0] restarted[0], without that form's cancellation in a long step.
        return np.asarray(stayed + restarted * down[0] * stayed[0] / restarted.sum())


def drift(household: Household, wealth: Floats, spending: Floats, weight: float) -> Floats:
    """mu_k = 1 - e + r (z - theta e) + ((1 - k) sigma^2 - gamma) z, at the loan or the deposit rate."""
    banked = wealth - household.cash * spending
    interest = np.minimum(household.loan_rate * banked, household.deposit_rate * banked)
    dilution = (1 - weight) * household.volatility**2 - household.growth
    return np.asarray(1 - spending + interest + dilution * wealth)


def _solve(below: Floats, diagonal: Floats, above: Floats, *sides: Floats) -> Floats:
    """Default is the one entry off the three diagonals; callers add it by Sherman and Morrison's formula."""
    *_factors, solutions, failure = dgtsv(below, diagonal, above, np.array(sides).T)
    if failure:
        raise np.linalg.LinAlgError("singular generator")
    return np.asarray(solutions.T)
