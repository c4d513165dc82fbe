"""The forward and backward passes of the game on a grid.

Compliance x in [0, 1] has cells of width h. A step first lets people change group, then moves them one cell
by noise or by choice. That is a Markov chain, so mass is kept exactly; the backward pass is its transpose, so
the gradient is exact too.

Densities are step x group x cell. Controls are step x direction x group x cell: speeds up and down, per day.
"""

from typing import NamedTuple

import numba
import numpy as np

from worker.numerics.arrays import Floats

SUSCEPTIBLE, INFECTED, RECOVERED, CROSS_IMMUNE = range(GROUPS := 4)
UP, DOWN = 0, 1

# All values are finite, and reordering sums lets the compiler work on several cells at once.
_compiled = numba.njit(nogil=True, cache=True, error_model="numpy", fastmath=True)
_inlined = numba.njit(inline="always")


class Game(NamedTuple):
    """Rates are per day, and costs per person and day."""

    start: Floats  # group x cell; integrates to 1
    alpha: Floats  # the rate of transmission, by step
    beta: float
    delta: float
    gamma: float
    eps: float
    local: bool  # people meet only those in their own cell, as published
    contact: Floats  # by cell: the share of contacts that is left
    burden: Floats  # by cell
    effort: Floats  # by group
    illness: float
    crowding: float
    leftover: float
    noise: float
    fastest: float
    step: float  # days


@_inlined  # type: ignore[untyped-decorator]
def _react(game: Game, step: int, density: Floats, force: Floats, after: Floats) -> float:
    """Fills in the force of infection and the densities after the reactions; returns the new infections."""
    cells, dt, contact, alpha = len(force), game.step, game.contact, game.alpha[step]
    met = infections = 0.0
    for cell in range(cells):
        met += contact[cell] * density[step, INFECTED, cell]
    near, far = (alpha, 0.0) if game.local else (0.0, alpha * met / cells)
    for cell in range(cells):
        well, ill = density[step, SUSCEPTIBLE, cell], density[step, INFECTED, cell]
        immune, partly = density[step, RECOVERED, cell], density[step, CROSS_IMMUNE, cell]
        force[cell] = rate = near * ill + far * contact[cell]
        infected = rate * (well + game.eps * partly)
        renewed = rate * (1 - game.eps) * partly
        after[SUSCEPTIBLE, cell] = well + dt * (game.gamma * partly - rate * well)
        after[INFECTED, cell] = ill + dt * (infected - game.beta * ill)
        after[RECOVERED, cell] = immune + dt * (renewed + game.beta * ill - game.delta * immune)
        after[CROSS_IMMUNE, cell] = partly + dt * (game.delta * immune - (rate + game.gamma) * partly)
        infections += infected
    return infections * dt / cells


@_compiled  # type: ignore[untyped-decorator]
def _row(game: Game) -> tuple[Floats, Floats]:
    """For all groups laid end to end: each place's effort, and 1 at each edge that can be crossed."""
    cells = len(game.contact)
    effort, passable = np.empty(GROUPS * cells), np.empty(GROUPS * cells + 1)
    for place in range(len(effort)):
        effort[place], passable[place] = game.effort[place // cells], place % cells > 0
    passable[len(effort)] = 0
    return effort, passable


@_compiled  # type: ignore[untyped-decorator]
def forward(game: Game, control: Floats, density: Floats, infections: Floats) -> tuple[float, ...]:
    """Fills in `density` after its first step, and each step's `infections`.

    Returns the costs of effort, burden, illness, crowding and the cases left at the end.
    """
    steps, cells, dt = len(control), len(game.contact), game.step
    wander, pace, places = dt * (game.noise * cells) ** 2 / 2, dt * cells, GROUPS * cells
    (price, passable), force, after = _row(game), np.empty(cells), np.empty((GROUPS, cells))
    reacted, row = after.reshape(places), density.reshape(steps + 1, places)
    speed = control.reshape(steps, 2, places)
    # Who crosses each edge in one step.
    rising, falling = np.empty(places + 1), np.empty(places + 1)
    rising[0] = falling[places] = effort = burden = illness = crowding = left = 0.0
    for step in range(steps):
        infections[step] = _react(game, step, density, force, after)
        for cell in range(cells):
            ill = density[step, INFECTED, cell]
            everyone = density[step, 0, cell] + ill + density[step, 2, cell] + density[step, 3, cell]
            burden += game.burden[cell] * everyone
            illness += game.illness * ill
            crowding += game.crowding / 2 * everyone**2
        for place in range(places):
            up, down = speed[step, UP, place], speed[step, DOWN, place]
            rising[place + 1] = reacted[place] * (wander + pace * up) * passable[place + 1]
            falling[place] = reacted[place] * (wander + pace * down) * passable[place]
            effort += price[place] / 2 * (up**2 + down**2) * reacted[place]
        for place in range(places):
            arriving = rising[place] + falling[place + 1]
            row[step + 1, place] = reacted[place] - rising[place + 1] - falling[place] + arriving
    for cell in range(cells):
        # Those still infected stay so for 1 / beta days on average.
        ill = density[steps, INFECTED, cell]
        left += (game.illness / game.beta + game.leftover / 2 * ill) * ill
    size = dt / cells
    return effort * size, burden * size, illness * size, crowding * size, left / cells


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
    """Fills in the `change` that leads to the best response and, unless it is empty, the cost's `gradient`.

    `social` is 1 to count what a person costs the others, as a planner does, and 0 for one's own costs. A
    person who may `deviate` takes the best response from here on, and any other follows `control`. Returns
    the mean cost to go at the start, the saving that the change promises, and the cost's slope along it.
    """
    steps, cells, dt, contact = len(control), len(game.contact), game.step, game.contact
    wander, size, places = dt * game.noise**2 * cells / 2, dt / cells, GROUPS * cells
    (price, passable), force, harm = _row(game), np.empty(cells), np.empty(cells)
    after, value, moved = np.empty((GROUPS, cells)), np.empty((GROUPS, cells)), np.empty((GROUPS, cells))
    reacted, value_row, moved_row = after.reshape(places), value.reshape(places), moved.reshape(places)
    speed, towards = control.reshape(steps, 2, places), change.reshape(steps, 2, places)
    slopes, rise = gradient.reshape(len(gradient), 2, places), np.empty(places + 1)
    rise[0] = rise[places] = saving = slope = mean = 0.0
    for cell in range(cells):
        value[SUSCEPTIBLE, cell] = value[RECOVERED, cell] = value[CROSS_IMMUNE, cell] = 0.0
        crowded = (1 + social) * game.leftover / 2 * density[steps, INFECTED, cell]
        value[INFECTED, cell] = game.illness / game.beta + crowded
    for step in range(steps - 1, -1, -1):
        _react(game, step, density, force, after)
        for place in range(places - 1):
            rise[place + 1] = (value_row[place + 1] - value_row[place]) * cells * passable[place + 1]
        for place in range(places):
            above, below, effort = rise[place + 1], -rise[place], price[place]
            up, down = speed[step, UP, place], speed[step, DOWN, place]
            best_up = min(max(-above / effort, 0.0), game.fastest)
            best_down = min(max(-below / effort, 0.0), game.fastest)
            paid = up * above + down * below + effort / 2 * (up**2 + down**2)
            least = best_up * above + best_down * below + effort / 2 * (best_up**2 + best_down**2)
            moved_row[place] = value_row[place] + wander * (above + below) + dt * (least if deviate else paid)
            towards[step, UP, place], towards[step, DOWN, place] = best_up - up, best_down - down
            along = (effort * up + above) * (best_up - up) + (effort * down + below) * (best_down - down)
            saving += reacted[place] * (paid - least)
            slope += reacted[place] * along
        for place in range(places if len(slopes) else 0):
            weight, effort = size * reacted[place], price[place]
            slopes[step, UP, place] = weight * (effort * speed[step, UP, place] + rise[place + 1])
            slopes[step, DOWN, place] = weight * (effort * speed[step, DOWN, place] - rise[place])
        harm_met = 0.0
        for cell in range(cells):
            well, ill = moved[SUSCEPTIBLE, cell], moved[INFECTED, cell]
            immune, partly = moved[RECOVERED, cell], moved[CROSS_IMMUNE, cell]
            exposure, fading = game.eps * ill + (1 - game.eps) * immune - partly, game.gamma * (well - partly)
            susceptible, cross_immune = density[step, SUSCEPTIBLE, cell], density[step, CROSS_IMMUNE, cell]
            harm[cell] = susceptible * (ill - well) + cross_immune * exposure
            harm_met += contact[cell] * harm[cell]
            everyone = (
                susceptible + density[step, INFECTED, cell] + density[step, RECOVERED, cell] + cross_immune
            )
            living = game.burden[cell] + (1 + social) * game.crowding / 2 * everyone
            value[SUSCEPTIBLE, cell] = well + dt * (living + force[cell] * (ill - well))
            value[INFECTED, cell] = ill + dt * (living + game.illness + game.beta * (immune - ill))
            value[RECOVERED, cell] = immune + dt * (living + game.delta * (partly - immune))
            value[CROSS_IMMUNE, cell] = partly + dt * (living + force[cell] * exposure + fading)
        for cell in range(cells):
            caused = harm[cell] if game.local else contact[cell] * harm_met / cells
            value[INFECTED, cell] += dt * social * game.alpha[step] * caused
    for place in range(places):
        mean += value_row[place] * density[0, place // cells, place % cells] / cells
    return mean, saving * size, slope * size
