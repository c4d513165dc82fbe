"""One stratum, week by week, from its stationary state through an income loss and a path of the key rate."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, groupby, islice, repeat
from math import log

import numpy as np

from app.domain.laboratory.household import Condition, Household
from app.domain.laboratory.household_results import Quantity, Zones
from app.domain.laboratory.households import (
    WEEKS_A_QUARTER,
    WEEKS_A_YEAR,
    HouseholdsRequest,
    RatePath,
    Stratum,
)
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.households.chain import Grid
from worker.numerics.laboratory.households.choice import foreseen_choices, lasting_choice
from worker.numerics.laboratory.households.population import Accounts, Behaviour, Population

WEEK = 1 / WEEKS_A_YEAR
CROWDED = 0.01


@dataclass(frozen=True)
class Course:
    """Money is in years of the income before the loss, which is week 0."""

    curves: dict[Quantity, Floats]
    zones: Zones
    foresight: Condition | None  # what made it necessary, where it was not asked for
    crowded: bool


class Cohort:
    """A stratum that has lived with the long-run key rate for ever."""

    def __init__(self, request: HouseholdsRequest, stratum: Stratum) -> None:
        constants = request.constants
        self._request, self._stratum = request, stratum
        self._grid = Grid.of(constants.credit_limit, constants.wealth_limit, constants.step)
        usual = request.household(stratum, constants.long_run_rate)
        self._choice = lasting_choice(usual, self._grid)
        self._behaviour = Behaviour.of(usual, self._grid, self._choice.spending)
        self._start = Population.stationary(self._grid, self._behaviour)

    def course(self, path: RatePath, loss: float) -> Course:
        weeks, households = self._request.weeks, self._households(path, loss)
        broken = [condition for one in households[:weeks] for condition in one.broken]
        foreseen = bool(broken) or self._request.foresight
        now, defaulted, written_off = self._start.after_loss(loss)
        accounts, near_top = [self._start.accounts(self._behaviour)], self._start.near_top
        for behaviour in islice(self._foreseen(households) if foreseen else self._lasting(households), weeks):
            now = now.advanced(behaviour, WEEK)
            accounts.append(now.accounts(behaviour))
            near_top = max(near_top, now.near_top)
        weekly = dict(zip(Accounts._fields, np.array(accounts).T, strict=True))
        income = np.r_[1, (1 - loss) * np.exp(WEEK * np.cumsum([one.growth for one in households[:weeks]]))]
        margin = (income * weekly["bank_margin"])[1:]
        curves = {
            Quantity.INCOME: income,
            Quantity.SPENDING: income * weekly["spending"],
            Quantity.LOANS: income * weekly["loans"],
            Quantity.DEPOSITS: income * weekly["deposits"],
            Quantity.DEFAULTS: np.r_[0, defaulted + WEEK * weekly["defaults"][1:].cumsum()],
            Quantity.BANK_MARGIN: np.r_[0, WEEK * margin.cumsum() - (1 - loss) * written_off],
        }
        reason = broken[0] if broken and not self._request.foresight else None
        return Course(curves, now.zones(behaviour), reason, near_top > CROWDED)

    def _households(self, path: RatePath, loss: float) -> list[Household]:
        """Each week's rates, to the horizon or to the end of the recovery, whichever is later."""
        request = self._request
        recovery = round((request.recovery_months or 0) * WEEKS_A_YEAR / 12)
        return [
            request.household(
                self._stratum,
                path.in_quarter(week // WEEKS_A_QUARTER)
                if week < request.weeks
                else request.constants.long_run_rate,
                -log(1 - loss) / (recovery * WEEK) if week < recovery else 0,
            )
            for week in range(max(request.weeks, recovery))
        ]

    def _lasting(self, households: list[Household]) -> Iterator[Behaviour]:
        choice = self._choice
        for household, weeks in groupby(households):
            choice = lasting_choice(household, self._grid, choice)
            yield from [Behaviour.of(household, self._grid, choice.spending)] * len(list(weeks))

    def _foreseen(self, households: list[Household]) -> Iterator[Behaviour]:
        # Once nothing unusual lies ahead, the usual choice holds.
        ahead = list(dropwhile(lambda one: one == self._behaviour.household, reversed(households)))[::-1]
        choices = foreseen_choices(ahead, self._grid, self._choice, WEEK)
        for household, choice in zip(ahead, choices, strict=True):
            yield Behaviour.of(household, self._grid, choice.spending)
        yield from repeat(self._behaviour)
