"""From a request and an epidemic to a game on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.compartments import PUBLISHED_SIRC_RATES, SIRC
from app.domain.laboratory.games import Form, GameModel, GameRequest
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.games.scheme import GROUPS, INFECTED, Game
from worker.numerics.models.compartments.solver import solve


@dataclass(frozen=True)
class Outbreak:
    """SIRC's rates per day, and the shares of S, I, R and C at the start. SIR has delta = 0 and C empty."""

    rates: Mapping[str, float]
    shares: Floats

    @classmethod
    def of(cls, rates: Mapping[str, float], susceptible: float, infected: float) -> Self:
        """Everyone else is immune, in R and C in proportion to the time spent in each."""
        susceptible = min(susceptible, 1 - infected)
        immune = max(1 - susceptible - infected, 0)
        partly = rates["delta"] / (rates["delta"] + rates["gamma"]) if rates["delta"] else 0
        return cls(rates, np.array([susceptible, infected, immune * (1 - partly), immune * partly]))

    @classmethod
    def example(cls, request: GameRequest) -> Self:
        rates = {
            name: rate * (request.model is GameModel.SIRC) for name, rate in PUBLISHED_SIRC_RATES.items()
        }
        rates |= {"alpha": request.value("transmission"), "beta": request.value("recovery")}
        return cls(rates, np.array([1 - request.value("infected"), request.value("infected"), 0, 0]))

    def reports(self, days: int) -> Floats:
        """Infections, recoveries and the infected (row) by day, as shares, in plain SIRC."""
        record = [Series.CASES, Series.RECOVERIES, "I"]
        paths = solve(SIRC, self.shares[:, None], self.rates, np.ones((days, 1)), record).paths
        return np.array([paths[name][:, 0] for name in record])


def levels(cells: int) -> Floats:
    """Compliance at the centre of each cell."""
    return (np.arange(cells) + 0.5) / cells


def game_of(request: GameRequest, outbreak: Outbreak, daily_factor: Floats | None = None) -> Game:
    """`daily_factor` multiplies transmission; it has a value for the start and for the end of each day."""
    rates, value, compliance = outbreak.rates, request.value, levels(request.cells)
    daily = rates["alpha"] * (np.ones(request.days + 1) if daily_factor is None else daily_factor)
    steps = request.stable_steps(daily.max(), rates["beta"])
    shape = np.exp(-(((compliance - value("compliance")) / value("spread")) ** 2) / 2)
    effort = np.full(GROUPS, value("effort"))
    effort[INFECTED] *= value("infected_effort")
    return Game(
        start=np.outer(outbreak.shares, shape / shape.mean()),
        alpha=np.interp(np.arange(request.days * steps) / steps, np.arange(request.days + 1), daily),
        beta=float(rates["beta"]),
        delta=float(rates["delta"]),
        gamma=float(rates["gamma"]),
        eps=float(rates["eps"]),
        local=request.form is Form.PUBLISHED,
        contact=1 - value("protection") * compliance,
        burden=value("burden") / 2 * compliance**2,
        effort=effort,
        illness=value("illness"),
        crowding=value("crowding"),
        leftover=value("leftover"),
        noise=value("noise"),
        fastest=value("fastest"),
        step=1 / steps,
    )
