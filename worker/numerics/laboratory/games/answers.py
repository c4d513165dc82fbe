"""All three solutions of a game, in the shapes that are stored."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np

from app.domain.laboratory.game_results import (
    TOLERANCE,
    Answer,
    Convergence,
    Group,
    Outcomes,
    Paths,
    Solution,
    Term,
)
from worker.numerics.arrays import Floats, ratio
from worker.numerics.laboratory.games.outbreaks import levels
from worker.numerics.laboratory.games.play import Play
from worker.numerics.laboratory.games.scheme import INFECTED, SUSCEPTIBLE, Game
from worker.numerics.laboratory.games.solutions import Solved, Solver


@dataclass(frozen=True)
class Solutions:
    plays: dict[Solution, Play]
    convergence: dict[Solution, Convergence]

    @classmethod
    def of(cls, game: Game, solver: Solver) -> Self:
        uncontrolled = Play.of(game)
        nash = solver.nash(uncontrolled)
        planner = solver.planner(nash.play)
        # An equilibrium can cost more than no reaction, and a descent from it can then stop above that too.
        if planner.play.cost > uncontrolled.cost:
            planner = solver.planner(uncontrolled)
        return cls(
            dict(zip(Solution, (uncontrolled, nash.play, planner.play), strict=True)),
            {Solution.NASH: convergence_of(nash), Solution.PLANNER: convergence_of(planner)},
        )

    def answer(self, population: int = 1, origin: date | None = None) -> Answer:
        nash, planner = self.plays[Solution.NASH].cost, self.plays[Solution.PLANNER].cost
        return Answer(
            solutions={name: self._outcomes(name, population, origin) for name in Solution},
            price_of_anarchy=nash / planner if planner > 0 else None,
        )

    def paths(self, name: Solution, population: int = 1) -> Paths:
        play = self.plays[name]
        density = play.daily_density.swapaxes(0, 1)
        shares = density.mean(axis=2)
        shapes = ratio(density, shares[..., None])
        compliance = (shapes * levels(density.shape[2])).mean(axis=2)
        groups = {group: row for row, group in enumerate(Group) if shares[row].any()}
        return Paths(
            people={group: rounded(shares[row] * population) for group, row in groups.items()},
            infections=[None, *rounded(play.by_day(play.infections) * population)],
            contact=rounded(play.mixing / self.plays[Solution.UNCONTROLLED].mixing),
            compliance={group: with_gaps(compliance[row]) for group, row in groups.items()},
            density={
                group: [None if np.isnan(day[0]) else day.round(3).tolist() for day in shapes[row]]
                for group, row in groups.items()
            },
        )

    def _outcomes(self, name: Solution, population: int, origin: date | None) -> Outcomes:
        play = self.plays[name]
        people = play.daily_density.mean(axis=2) * population
        infected, game = people[:, INFECTED], play.game
        peak = int(infected.argmax())
        unused = (Term.BURDEN, Term.ILLNESS) if game.local else (Term.CROWDING,)
        return Outcomes(
            cost=play.cost,
            terms={term: cost for term, cost in zip(Term, play.terms, strict=True) if term not in unused},
            infections=play.infections.sum() * population,
            peak_infected=infected[peak],
            days_to_peak=peak,
            peak_date=origin and origin + timedelta(peak),
            infected_at_end=infected[-1],
            susceptible_at_end=people[-1, SUSCEPTIBLE],
            rising_at_end=bool(infected[-1] > infected[-2]),
            convergence=self.convergence.get(name),
        )


def convergence_of(solved: Solved) -> Convergence:
    return Convergence(
        measure=solved.measure, iterations=solved.iterations, converged=solved.measure < TOLERANCE
    )


def rounded(values: Floats) -> list[float]:
    """To significant digits, since shares of a population can be tiny."""
    return [float(f"{value:.6g}") for value in values]


def with_gaps(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in rounded(values)]
