"""What follows when people keep to a given control: how fast each changes their compliance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from worker.numerics.arrays import Floats, ratio
from worker.numerics.laboratory.games import scheme
from worker.numerics.laboratory.games.scheme import (
    CROSS_IMMUNE,
    DIRECTIONS,
    GROUPS,
    INFECTED,
    SUSCEPTIBLE,
    Game,
)


@dataclass(frozen=True)
class BestResponse:
    """The control that is best while everyone else keeps to the present one."""

    change: Floats  # the best response minus the control
    gradient: Floats  # of the cost in the control; empty unless it was asked for
    value: float  # the mean cost to go at the start
    saving: float  # what the best response promises if nobody else changed
    slope: float  # of the cost along the change


@dataclass(frozen=True)
class Play:
    """A game, a control, and the densities and costs that follow. Shapes are as in scheme.py."""

    game: Game
    control: Floats
    density: Floats
    infections: Floats  # by step, as a share of the population
    terms: tuple[float, ...]  # of the cost per person, in the order of `scheme.forward`

    @classmethod
    def of(cls, game: Game, control: Floats | None = None) -> Self:
        """Run the forward pass. Without a control nobody moves by choice."""
        steps = len(game.alpha)
        cells = len(game.contact)
        if control is None:
            control = np.zeros((steps, DIRECTIONS, GROUPS, cells))
        density = np.empty((steps + 1, GROUPS, cells))
        density[0] = game.start
        infections = np.empty(steps)
        terms = scheme.forward(game, control, density, infections)
        return cls(game, control, density, infections, terms)

    def moved(self, step: float, direction: Floats) -> Self:
        """The play under the control plus `step` times `direction`."""
        # In place, since a control has up to millions of entries.
        control = step * direction
        control += self.control
        return self.of(self.game, control)

    def response(self, social: bool, deviate: bool, gradient: bool = False) -> BestResponse:
        """Run the backward pass; `scheme.backward` explains `social` and `deviate`."""
        change = np.empty_like(self.control)
        cost_gradient = np.empty_like(self.control if gradient else self.control[:0])
        value, saving, slope = scheme.backward(
            self.game, self.control, self.density, float(social), deviate, change, cost_gradient
        )
        return BestResponse(change, cost_gradient, value, saving, slope)

    @property
    def cost(self) -> float:
        """The total cost per person."""
        return sum(self.terms)

    @property
    def steps_per_day(self) -> int:
        """How many time steps make a day."""
        return round(1 / self.game.step)

    @property
    def daily_density(self) -> Floats:
        """Day x group x cell, from the start to the end of the last day."""
        return self.density[:: self.steps_per_day]

    def by_day(self, by_step: Floats) -> Floats:
        """Each day's total of something that is counted by step."""
        return np.asarray(by_step.reshape(-1, self.steps_per_day).sum(axis=1))

    @property
    def mixing(self) -> Floats:
        """By day: infections over those of as many people who all meet each other and do not comply."""
        game = self.game
        density = self.daily_density
        at_risk = _normalised(density[:, SUSCEPTIBLE] + game.eps * density[:, CROSS_IMMUNE])
        infected = _normalised(density[:, INFECTED])
        if game.local:
            return np.asarray((at_risk * infected).mean(axis=1))
        return np.asarray((at_risk * game.contact).mean(axis=1) * (infected * game.contact).mean(axis=1))


def _normalised(density: Floats) -> Floats:
    """A group's density (day x cell) scaled to integrate to 1; uniform where the group is empty."""
    return ratio(density, density.mean(axis=1, keepdims=True), 1)
