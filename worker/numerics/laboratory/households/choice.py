"""How much a household spends: the Hamilton-Jacobi-Bellman equation, by policy iteration.

rho v - dv/dt = max over e of [e^a / a + mu_a v'] + sigma^2 z^2 v'' / 2,  v(-ell) = (1 - kappa)^a v(0)
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.domain.errors import InvalidError
from app.domain.laboratory.household import Household
from app.domain.text import _
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.households.chain import Chain, Grid, drift

TOLERANCE = 1e-9
TINY = 1e-9
MAX_SPENDING = 20


@dataclass(frozen=True)
class Choice:
    value: Floats  # v
    spending: Floats  # e, as a share of income


def lasting_choice(household: Household, grid: Grid, guess: Choice | None = None) -> Choice:
    """Of a household that expects its rates to last for ever."""
    if guess is None:
        spending = np.maximum(0.5 + 0.05 * grid.wealth, 0.01)
        value = Chain.of(household, grid, spending, household.power).discounted(
            _utility(household, spending), household.effective_discount, _kept(household)
        )
        guess = Choice(value, spending)
    return _iterated(household, grid, guess.value, guess.value, 0)


def foreseen_choices(course: Sequence[Household], grid: Grid, final: Choice, years: float) -> list[Choice]:
    """Of a household that knows its rates for each step of `years`, and chooses `final` after the last."""
    choices = [final]
    for household in reversed(course):
        later = choices[-1].value
        # Carrying the last step's change on saves an iteration.
        guess = later**2 / choices[-2:][0].value
        choices.append(_iterated(household, grid, guess, later, 1 / years))
    return choices[:0:-1]


def _iterated(household: Household, grid: Grid, guess: Floats, later: Floats, steps_a_year: float) -> Choice:
    """One implicit step back from the value `later`; with no steps, the stationary value."""
    value, rate = guess, household.effective_discount
    # About ten are usual. Where defaulting pays, the edge of that choice can move by one node at a time.
    for _iteration in range(100 + 2 * len(value)):
        # Each node's rise from the one below, or at the bottom from the value of defaulting.
        rises = np.diff(value, prepend=_kept(household) * value[grid.zero], append=value[-1])
        spending = _best_spending(household, grid.wealth, rises / grid.step)
        chain = Chain.of(household, grid, spending, household.power)
        gain = _utility(household, spending) + chain.up * rises[1:] - chain.down * rises[:-1]
        # Solving for the correction keeps the rounding errors of a fine grid below the tolerance.
        residual = gain - rate * value + steps_a_year * (later - value)
        correction = chain.discounted(residual, rate + steps_a_year, _kept(household))
        value = value + correction
        if np.all(np.abs(correction) < TOLERANCE * value):
            return Choice(value, spending)
    raise InvalidError(_("The households' choice did not converge with these constants; try a longer step."))


def _best_spending(household: Household, wealth: Floats, slopes: Floats) -> Floats:
    """The better of the best way up and the best way down. `slopes` lie below and above each node."""
    rates, cash, aversion = (household.loan_rate, household.deposit_rate), household.cash, 1 - household.power
    dilution = aversion * household.volatility**2 - household.growth
    level = np.minimum(*((1 + (rate + dilution) * wealth) / (1 + cash * rate) for rate in rates))
    free = np.maximum(slopes, TINY) ** (-1 / aversion)
    borrowing, saving = (free * (1 + cash * rate) ** (-1 / aversion) for rate in rates)
    unbanked = wealth / max(cash, 1e-12) if cash else wealth
    rising = np.minimum(np.clip(unbanked, borrowing[1:], saving[1:]), level)
    falling = np.maximum(np.clip(unbanked, borrowing[:-1], saving[:-1]), level)
    candidates = np.clip([rising, falling], TINY, MAX_SPENDING)
    speed = drift(household, wealth, candidates, household.power)
    worth = _utility(household, candidates) + speed * np.where(speed > 0, slopes[1:], slopes[:-1])
    return np.asarray(np.where(worth[0] >= worth[1], *candidates))


def _utility(household: Household, spending: Floats) -> Floats:
    return spending**household.power / household.power


def _kept(household: Household) -> float:
    return float((1 - household.default_penalty) ** household.power)
