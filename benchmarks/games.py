"""Times a default game against the same scheme in NumPy, and the slow cases with and without acceleration.

Exits 1 if the ratio misses its bar. Times are CPU seconds of one thread.
"""

import os

# As in the worker; it must be set before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time

import numpy as np

from app.domain.laboratory.games import GameRequest
from worker.numerics.laboratory.games.outbreaks import Outbreak, game_of
from worker.numerics.laboratory.games.play import BestResponse, Play
from worker.numerics.laboratory.games.solutions import MAX_ITERATIONS, PLAIN_ITERATIONS, Solver

LEAST_RATIO = 20
SLOW_CASES = (
    {"form": "published", "crowding": 0.01},
    {"form": "published", "leftover": 100},
    {"effort": 0.5},
    {"protection": 1},
)


def example(**settings):
    request = GameRequest(**settings)
    return game_of(request, Outbreak.example(request))


class NumpyPlay(Play):
    """The same scheme, a step at a time over whole arrays. The tests also hold the kernels against it."""

    @classmethod
    def of(cls, game, control=None):
        steps, cells, dt = len(game.alpha), len(game.contact), game.step
        control = np.zeros((steps, 2, 4, cells)) if control is None else control
        density, reacted = np.empty((steps + 1, 4, cells)), np.empty((steps, 4, cells))
        density[0] = game.start
        leaving = dt * ((game.noise * cells) ** 2 / 2 + cells * control)
        linear, exposed = (dt * matrix for matrix in _reactions(game))
        for step in range(steps):
            now = density[step]
            after = reacted[step] = (
                now + linear @ now + exposed @ now * _force(game, game.alpha[step], now[1])
            )
            flow = after[:, :-1] * leaving[step, 0, :, :-1] - after[:, 1:] * leaving[step, 1, :, 1:]
            after[:, :-1] -= flow
            after[:, 1:] += flow
            density[step + 1] = after
        past, left = density[:-1], density[-1, 1]
        everyone, force = past.sum(axis=1), _force(game, game.alpha[:, None], past[:, 1])
        running = (
            game.effort[:, None] / 2 * (control**2).sum(axis=1) * reacted,
            game.burden * everyone,
            game.illness * past[:, 1],
            game.crowding / 2 * everyone**2,
        )
        final = (game.illness / game.beta * left + game.leftover / 2 * left**2).mean()
        infections = dt * (force * (past[:, 0] + game.eps * past[:, 3])).mean(axis=1)
        return cls(game, control, density, infections, (*(one.sum() * dt / cells for one in running), final))

    def response(self, social, deviate):
        game, control, past = self.game, self.control, self.density[:-1]
        cells, dt, effort = len(game.contact), game.step, game.effort[:, None]
        linear, exposed = _reactions(game)
        force, wander = _force(game, game.alpha[:, None], past[:, 1]), game.noise**2 * cells / 2
        living = (game.burden + (1 + social) * game.crowding / 2 * past.sum(axis=1))[:, None].repeat(
            4, axis=1
        )
        living[:, 1] += game.illness
        value, slopes = np.zeros((4, cells)), np.zeros_like(control)
        value[1] = game.illness / game.beta + (1 + social) * game.leftover / 2 * self.density[-1, 1]
        for step in reversed(range(len(control))):
            slope = slopes[step]
            slope[0, :, :-1] = rise = (value[:, 1:] - value[:, :-1]) * cells
            slope[1, :, 1:] = -rise
            speed = np.minimum(np.maximum(slope / -effort, 0), game.fastest) if deviate else control[step]
            moved = value + dt * (wander * slope + speed * (slope + effort / 2 * speed)).sum(axis=0)
            exposure = exposed.T @ moved
            value = moved + dt * (living[step] + linear.T @ moved + force[step] * exposure)
            if social:
                value[1] += dt * _force(game, game.alpha[step], (past[step] * exposure).sum(axis=0))
        weight = dt / cells * (past + dt * (linear @ past + exposed @ past * force[:, None]))[:, None]
        best = (slopes / -effort).clip(0, game.fastest)
        saving = (weight * (control - best) * (slopes + effort / 2 * (control + best))).sum()
        change, gradient = best - control, weight * (effort * control + slopes)
        return BestResponse(
            change, gradient, (value * past[0]).sum() / cells, saving, np.vdot(gradient, change)
        )


def _force(game, alpha, infected):
    if game.local:
        return alpha * infected
    return alpha * (infected @ game.contact / len(game.contact))[..., None] * game.contact


def _reactions(game):
    """The rates (to x from) that are constant, and those that go with the force of infection."""
    beta, delta, gamma, eps = game.beta, game.delta, game.gamma, game.eps
    linear = [[0, 0, 0, gamma], [0, -beta, 0, 0], [0, beta, -delta, 0], [0, 0, delta, -gamma]]
    return np.array(linear), np.array([[-1, 0, 0, 0], [1, 0, 0, eps], [0, 0, 0, 1 - eps], [0, 0, 0, -1]])


def solved(kind, game, solver):
    """The time for all three solutions, and the two that are iterated."""
    start = time.process_time()
    nash = solver.nash(kind.of(game))
    planner = solver.planner(nash.play)
    return time.process_time() - start, nash, planner


def main():
    ratios = []
    for form in ("compliance", "published"):
        game = example(form=form)
        ours, _nash, planner = min((solved(Play, game, Solver()) for _ in range(5)), key=lambda one: one[0])
        theirs, _nash, peer = solved(NumpyPlay, game, Solver())
        assert np.isclose(planner.play.cost, peer.play.cost, rtol=1e-5)
        ratios.append(theirs / ours)
        print(f"{form}: {ours:.2f} s, NumPy {theirs:.1f} s: {ratios[-1]:.0f}x (at least {LEAST_RATIO}x)")
    for settings in SLOW_CASES:
        for name, plain in (("plain", MAX_ITERATIONS), ("Anderson", PLAIN_ITERATIONS)):
            seconds, *found = solved(Play, example(**settings), Solver(plain_iterations=plain))
            ends = ", ".join(f"{one.iterations} iterations to {one.measure:.0e}" for one in found)
            print(f"{settings}, {name}: {seconds:.2f} s; {ends}")
    return int(min(ratios) < LEAST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
