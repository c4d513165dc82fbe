"""What follows when people keep to a given control."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.numerics.arrays import Floats, ratio
from worker.numerics.laboratory.games import scheme
from worker.numerics.laboratory.games.scheme import CROSS_IMMUNE, GROUPS, INFECTED, SUSCEPTIBLE, Game


@dataclass(frozen=True)
class Response:
    change: Floats  # the best response minus the control
    gradient: Floats  # of the cost in the control; empty unless it was asked for
    value: float  # the mean cost to go at the start
    saving: float  # what the best response promises if nobody else changed
    slope: float  # of the cost along the change


@dataclass(frozen=True)
class Play:
    game: Game
    control: Floats
    density: Floats
    infections: Floats  # by step, as a share of the population
    terms: tuple[float, ...]  # of the cost per person, in the order of `scheme.forward`

    @classmethod
    def of(cls, game: Game, control: Floats | None = None) -> Self:
        """Without a control nobody moves by choice."""
        steps, cells = len(game.alpha), len(game.contact)
        control = np.zeros((steps, 2, GROUPS, cells)) if control is None else control
        density, infections = np.empty((steps + 1, GROUPS, cells)), np.empty(steps)
        density[0] = game.start
        return cls(game, control, density, infections, scheme.forward(game, control, density, infections))

    def moved(self, step: float, direction: Floats) -> Self:
        control = step * direction
        control += self.control
        return self.of(self.game, control)

    def response(self, social: bool, deviate: bool, gradient: bool = False) -> Response:
        change, slopes = np.empty_like(self.control), np.empty_like(self.control[: None if gradient else 0])
        found = scheme.backward(self.game, self.control, self.density, float(social), deviate, change, slopes)
        return Response(change, slopes, *found)

    @property
    def cost(self) -> float:
        return sum(self.terms)

    @property
    def steps_per_day(self) -> int:
        return round(1 / self.game.step)

    @property
    def daily_density(self) -> Floats:
        """Day x group x cell, from the start to the end of the last day."""
        return self.density[:: self.steps_per_day]

    def by_day(self, by_step: Floats) -> Floats:
        return np.asarray(by_step.reshape(-1, self.steps_per_day).sum(axis=1))

    @property
    def mixing(self) -> Floats:
        """By day: infections over those of as many people who all meet each other and do not comply."""
        density, game = self.daily_density, self.game
        exposed = density[:, SUSCEPTIBLE] + game.eps * density[:, CROSS_IMMUNE]
        exposed, infected = (
            ratio(one, one.mean(axis=1, keepdims=True), 1) for one in (exposed, density[:, INFECTED])
        )
        if game.local:
            return np.asarray((exposed * infected).mean(axis=1))
        return np.asarray((exposed * game.contact).mean(axis=1) * (infected * game.contact).mean(axis=1))
