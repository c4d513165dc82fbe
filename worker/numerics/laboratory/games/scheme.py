"""The forward and backward passes of the game on a grid.

People have a compliance x in [0, 1], which they change at a speed u. With p the density of a group:

    dp/dt + d(u p)/dx - (noise^2 / 2) d2p/dx2 = the reactions of SIRC

A person pays effort u^2 / 2 + burden(x) + crowding P / 2 a day, where P is everyone's density, and `illness`
while infected. The equations follow Krivorotko and Kabanikhin (2021), sections 5.4 and 7.2; the scheme is
this project's own.

Compliance is cut into cells. A step first lets people change group, then moves them one cell by noise or by
choice. That is a Markov chain, so mass is kept exactly. The backward pass, which solves the
Hamilton-Jacobi-Bellman equation for the cost to go, is its transpose, so the gradient is exact too.

Densities are step x group x cell. Controls are step x direction x group x cell: speeds up and down, per day.
Moves treat the groups as one long row of *places*, laid end to end, so that the compiler can vectorise them.
Edge k lies between the places k - 1 and k.
"""

from typing import NamedTuple

import numba
import numpy as np

from worker.numerics.arrays import Floats

SUSCEPTIBLE, INFECTED, RECOVERED, CROSS_IMMUNE = range(GROUPS := 4)
UP, DOWN = range(DIRECTIONS := 2)

# All values are finite, and reordering sums lets the compiler work on several cells at once.
_compiled = numba.njit(nogil=True, cache=True, error_model="numpy", fastmath=True)
_inlined = numba.njit(inline="always")


class Game(NamedTuple):
    """A game on its grid. Rates are per day, and costs per person and day."""

    start: Floats  # group x cell; integrates to 1
    alpha: Floats  # the rate of transmission, by step
    beta: float  # the rate of recovery
    delta: float  # from recovered to cross-immune
    gamma: float  # from cross-immune to susceptible
    eps: float  # the share of exposures that infect the cross-immune; the others renew their immunity
    local: bool  # people meet only those in their own cell, as published
    contact: Floats  # by cell: the share of contacts that is left
    burden: Floats  # by cell: the cost of complying
    effort: Floats  # by group: the weight of the cost of changing compliance
    illness: float  # the cost of being infected
    crowding: float  # the weight of the cost of sharing a level of compliance with others
    leftover: float  # the same, once, for the infected at the end
    noise: float  # the standard deviation of compliance after a day
    fastest: float  # the highest speed that can be chosen
    step: float  # days


@_inlined  # type: ignore[untyped-decorator]
def _react(game: Game, step: int, density: Floats, force: Floats, reacted: Floats) -> float:
    """Fill in the force of infection and the densities after one step's reactions; return its infections."""
    cells = len(force)
    dt = game.step
    contact = game.contact
    infectious_contacts = 0.0
    for cell in range(cells):
        infectious_contacts += contact[cell] * density[step, INFECTED, cell]
    # One of these is 0. A sum is faster than a branch in the loop.
    local_rate = game.alpha[step] if game.local else 0.0
    shared_rate = 0.0 if game.local else game.alpha[step] * infectious_contacts / cells

    infections = 0.0
    for cell in range(cells):
        susceptible = density[step, SUSCEPTIBLE, cell]
        infected = density[step, INFECTED, cell]
        recovered = density[step, RECOVERED, cell]
        cross_immune = density[step, CROSS_IMMUNE, cell]
        rate = local_rate * infected + shared_rate * contact[cell]
        force[cell] = rate
        newly_infected = rate * (susceptible + game.eps * cross_immune)
        renewed = rate * (1 - game.eps) * cross_immune
        recovering = game.beta * infected
        waning = game.delta * recovered
        reacted[SUSCEPTIBLE, cell] = susceptible + dt * (game.gamma * cross_immune - rate * susceptible)
        reacted[INFECTED, cell] = infected + dt * (newly_infected - recovering)
        reacted[RECOVERED, cell] = recovered + dt * (renewed + recovering - waning)
        reacted[CROSS_IMMUNE, cell] = cross_immune + dt * (waning - (rate + game.gamma) * cross_immune)
        infections += newly_infected
    return infections * dt / cells


@_inlined  # type: ignore[untyped-decorator]
def _everyone(density: Floats, step: int, cell: int) -> float:
    """The density P of all groups together."""
    immune = density[step, RECOVERED, cell] + density[step, CROSS_IMMUNE, cell]
    total: float = density[step, SUSCEPTIBLE, cell] + density[step, INFECTED, cell] + immune
    return total


@_compiled  # type: ignore[untyped-decorator]
def _places(game: Game) -> tuple[Floats, Floats]:
    """Each place's weight of effort; and by edge, 1 if it can be crossed and 0 at the ends of a group."""
    cells = len(game.contact)
    places = GROUPS * cells
    effort = np.empty(places)
    passable = np.zeros(places + 1)
    for place in range(places):
        effort[place] = game.effort[place // cells]
        passable[place] = place % cells > 0
    return effort, passable


@_compiled  # type: ignore[untyped-decorator]
def forward(game: Game, control: Floats, density: Floats, infections: Floats) -> tuple[float, ...]:
    """The Fokker-Planck pass: fill in `density` after its first step, and each step's `infections`.

    Returns the costs per person of effort, burden, illness, crowding and the cases left at the end.
    """
    steps = len(control)
    cells = len(game.contact)
    places = GROUPS * cells
    dt = game.step
    # The chance of moving one cell up, or one down, in a step: by noise, and for each unit of speed.
    chance_by_noise = dt * (game.noise * cells) ** 2 / 2
    chance_per_speed = dt * cells
    effort, passable = _places(game)
    speed = control.reshape(steps, DIRECTIONS, places)
    density_by_place = density.reshape(steps + 1, places)
    force = np.empty(cells)
    reacted = np.empty((GROUPS, cells))
    reacted_by_place = reacted.reshape(places)
    # Who crosses each edge in one step.
    rising = np.zeros(places + 1)
    falling = np.zeros(places + 1)

    effort_cost = burden_cost = illness_cost = crowding_cost = 0.0
    for step in range(steps):
        infections[step] = _react(game, step, density, force, reacted)
        for cell in range(cells):
            everyone = _everyone(density, step, cell)
            burden_cost += game.burden[cell] * everyone
            illness_cost += game.illness * density[step, INFECTED, cell]
            crowding_cost += game.crowding / 2 * everyone**2
        for place in range(places):
            people = reacted_by_place[place]
            up = speed[step, UP, place]
            down = speed[step, DOWN, place]
            rising[place + 1] = people * (chance_by_noise + chance_per_speed * up) * passable[place + 1]
            falling[place] = people * (chance_by_noise + chance_per_speed * down) * passable[place]
            effort_cost += effort[place] / 2 * (up**2 + down**2) * people
        for place in range(places):
            staying = reacted_by_place[place] - rising[place + 1] - falling[place]
            density_by_place[step + 1, place] = staying + rising[place] + falling[place + 1]

    final_cost = 0.0
    for cell in range(cells):
        # Those still infected stay so for 1 / beta days on average.
        infected = density[steps, INFECTED, cell]
        final_cost += (game.illness / game.beta + game.leftover / 2 * infected) * infected
    area = dt / cells
    return (
        effort_cost * area,
        burden_cost * area,
        illness_cost * area,
        crowding_cost * area,
        final_cost / cells,
    )


@_inlined  # type: ignore[untyped-decorator]
def _value_before_reactions(
    game: Game,
    step: int,
    density: Floats,
    force: Floats,
    social: float,
    after: Floats,
    harm: Floats,
    value: Floats,
) -> None:
    """The transpose of `_react`: fill in the cost to go at the step's start, from that `after` its reactions.

    `harm` is room for the cost that a unit of the force of infection causes in each cell.
    """
    cells = len(force)
    dt = game.step
    contact = game.contact
    harm_to_contacts = 0.0
    for cell in range(cells):
        susceptible = after[SUSCEPTIBLE, cell]
        infected = after[INFECTED, cell]
        recovered = after[RECOVERED, cell]
        cross_immune = after[CROSS_IMMUNE, cell]
        # What one exposure costs a susceptible person, and a cross-immune one.
        infection = infected - susceptible
        reinfection = game.eps * infected + (1 - game.eps) * recovered - cross_immune
        harm[cell] = (
            density[step, SUSCEPTIBLE, cell] * infection + density[step, CROSS_IMMUNE, cell] * reinfection
        )
        harm_to_contacts += contact[cell] * harm[cell]

        living = game.burden[cell] + (1 + social) * game.crowding / 2 * _everyone(density, step, cell)
        losing_immunity = game.gamma * (susceptible - cross_immune)
        value[SUSCEPTIBLE, cell] = susceptible + dt * (living + force[cell] * infection)
        value[INFECTED, cell] = infected + dt * (living + game.illness + game.beta * (recovered - infected))
        value[RECOVERED, cell] = recovered + dt * (living + game.delta * (cross_immune - recovered))
        value[CROSS_IMMUNE, cell] = cross_immune + dt * (living + force[cell] * reinfection + losing_immunity)
    # A planner charges the infected for the infections that they cause.
    for cell in range(cells):
        caused = harm[cell] if game.local else contact[cell] * harm_to_contacts / cells
        value[INFECTED, cell] += dt * social * game.alpha[step] * caused


@_compiled  # type: ignore[untyped-decorator]
def backward(
    game: Game,
    control: Floats,
    density: Floats,
    social: float,
    deviate: bool,
    change: Floats,
    gradient: Floats,
) -> tuple[float, float, float]:
    """Fill in the `change` that leads to the best response and, unless it is empty, the cost's `gradient`.

    Where the cost to go has the slope s in a direction, a speed u costs u s + effort u^2 / 2, so the best
    speed is -s / effort, within 0 and `fastest`.

    `social` is 1 to count what a person costs the others, as a planner does, and 0 for one's own costs. A
    person who may `deviate` takes the best response from here on, and any other follows `control`. Returns
    the mean cost to go at the start, the saving that the change promises, and the cost's slope along it.
    """
    steps = len(control)
    cells = len(game.contact)
    places = GROUPS * cells
    dt = game.step
    area = dt / cells
    diffusion = dt * game.noise**2 * cells / 2
    effort, passable = _places(game)
    speed = control.reshape(steps, DIRECTIONS, places)
    change_by_place = change.reshape(steps, DIRECTIONS, places)
    gradient_by_place = gradient.reshape(len(gradient), DIRECTIONS, places)
    force = np.empty(cells)
    harm = np.empty(cells)
    reacted = np.empty((GROUPS, cells))
    reacted_by_place = reacted.reshape(places)
    # The cost to go at the start of a step, its slope across each edge, and the same cost before the moves.
    value = np.zeros((GROUPS, cells))
    value_by_place = value.reshape(places)
    value_slope = np.zeros(places + 1)
    before_moves = np.empty((GROUPS, cells))
    before_moves_by_place = before_moves.reshape(places)

    for cell in range(cells):
        final_crowding = (1 + social) * game.leftover / 2 * density[steps, INFECTED, cell]
        value[INFECTED, cell] = game.illness / game.beta + final_crowding
    saving = cost_slope = 0.0
    for step in range(steps - 1, -1, -1):
        _react(game, step, density, force, reacted)
        for place in range(places - 1):
            rise = value_by_place[place + 1] - value_by_place[place]
            value_slope[place + 1] = rise * cells * passable[place + 1]
        for place in range(places):
            price = effort[place]
            slope_up = value_slope[place + 1]
            slope_down = -value_slope[place]
            up = speed[step, UP, place]
            down = speed[step, DOWN, place]
            best_up = min(max(-slope_up / price, 0.0), game.fastest)
            best_down = min(max(-slope_down / price, 0.0), game.fastest)
            change_by_place[step, UP, place] = best_up - up
            change_by_place[step, DOWN, place] = best_down - down

            paid = up * slope_up + down * slope_down + price / 2 * (up**2 + down**2)
            least = best_up * slope_up + best_down * slope_down + price / 2 * (best_up**2 + best_down**2)
            by_noise = diffusion * (slope_up + slope_down)
            before_moves_by_place[place] = (
                value_by_place[place] + by_noise + dt * (least if deviate else paid)
            )
            saving += reacted_by_place[place] * (paid - least)
            along_up = (price * up + slope_up) * (best_up - up)
            along_down = (price * down + slope_down) * (best_down - down)
            cost_slope += reacted_by_place[place] * (along_up + along_down)
        if len(gradient):
            for place in range(places):
                people = area * reacted_by_place[place]
                marginal_up = effort[place] * speed[step, UP, place] + value_slope[place + 1]
                marginal_down = effort[place] * speed[step, DOWN, place] - value_slope[place]
                gradient_by_place[step, UP, place] = people * marginal_up
                gradient_by_place[step, DOWN, place] = people * marginal_down
        _value_before_reactions(game, step, density, force, social, before_moves, harm, value)

    mean_value = 0.0
    for place in range(places):
        mean_value += value_by_place[place] * density[0, place // cells, place % cells] / cells
    return mean_value, saving * area, cost_slope * area
