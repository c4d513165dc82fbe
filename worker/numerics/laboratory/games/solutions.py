"""The Nash equilibrium and the planner's optimum, by iterating the two passes of the scheme.

The numbers here are this project's own choices; docs/games.md has how fast games converge with them.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.domain.laboratory.game_results import TOLERANCE
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.games.play import BestResponse, Play

MAX_ITERATIONS = 300
# Most games are solved by then, and acceleration makes each iteration several times dearer.
PLAIN_ITERATIONS = 40
# Nash moves this share of the way to the best response. It shrinks when that made things worse.
MAX_DAMPING = 0.5
MIN_DAMPING = 0.02
DAMPING_SHRINKAGE = 0.5
DAMPING_GROWTH = 1.1
# The planner's step must save this share of what its slope promises (Armijo's rule).
ARMIJO_SHARE = 0.1
MIN_STEP = 1e-9
# Anderson acceleration mixes this many earlier controls with the present one, ignoring differences between
# their residuals that are below this share of the largest.
ANDERSON_MEMORY = 5
ANDERSON_CUTOFF = 1e-10


@dataclass(frozen=True)
class Solved:
    """Where an iteration ended."""

    play: Play
    measure: float  # of convergence: the share of the cost that a best response would still save
    iterations: int


@dataclass(frozen=True)
class Solver:
    """Iterates until the measure of convergence is below `tolerance`, or the iterations run out."""

    tolerance: float = TOLERANCE
    max_iterations: int = MAX_ITERATIONS
    plain_iterations: int = PLAIN_ITERATIONS  # before Anderson acceleration takes over
    # Called in each iteration, so that a job can be cancelled.
    tick: Callable[[], None] = lambda: None

    def nash(self, play: Play) -> Solved:
        """Damped best responses from `play`. If they do not converge, the least exploitable is returned."""
        anderson = _Anderson()
        damping = MAX_DAMPING
        last_measure = np.inf
        closest = Solved(play, np.inf, 0)
        for iteration in range(self.max_iterations + 1):
            self.tick()
            response = play.response(social=False, deviate=True)
            measure = exploitability(play, response)
            if measure < closest.measure:
                closest = Solved(play, measure, iteration)
            if measure < self.tolerance or iteration == self.max_iterations:
                break
            damping *= DAMPING_SHRINKAGE if measure > last_measure else DAMPING_GROWTH
            damping = min(max(damping, MIN_DAMPING), MAX_DAMPING)
            last_measure = measure
            if iteration < self.plain_iterations:
                play = play.moved(damping, response.change)
            else:
                play = anderson.next_play(play, damping, response.change)
        return Solved(closest.play, closest.measure, iteration)

    def planner(self, play: Play) -> Solved:
        """Descend from `play`, so the cost is never above that one's. The optimum may be a local one."""
        anderson = _Anderson()
        step = 1.0
        for iteration in range(self.max_iterations + 1):
            self.tick()
            response = play.response(social=True, deviate=False)
            solved = Solved(play, _share_of_cost(response.saving, play), iteration)
            if solved.measure < self.tolerance or iteration == self.max_iterations:
                break
            required_slope = ARMIJO_SHARE * min(response.slope, 0)
            if iteration >= self.plain_iterations:
                trial = anderson.next_play(play, step, response.change)
                if trial.cost <= play.cost + step * required_slope:
                    play = trial
                    continue
            # A backtracking line search, from twice the last step.
            step = min(2 * step, 1)
            while (trial := play.moved(step, response.change)).cost > play.cost + step * required_slope:
                step /= 2
                if step < MIN_STEP:
                    return solved
            play = trial
        return solved


def exploitability(play: Play, response: BestResponse) -> float:
    """The share of the cost that one person could save by deviating alone; 0 at a Nash equilibrium."""
    return _share_of_cost(play.cost - response.value, play)


def _share_of_cost(saving: float, play: Play) -> float:
    # Rounding can leave a saving just below 0, and an epidemic that dies out may cost nothing.
    return max(saving, 0) / play.cost if play.cost > 0 else 0.0


class _Anderson:
    """Anderson (1965) acceleration: steps from the mix of recent controls that leaves the least residual.

    A control's residual is the change that leads to its best response.
    """

    def __init__(self) -> None:
        self._controls: deque[Floats] = deque(maxlen=ANDERSON_MEMORY + 1)
        self._residuals: deque[Floats] = deque(maxlen=ANDERSON_MEMORY + 1)

    def next_play(self, play: Play, damping: float, residual: Floats) -> Play:
        self._controls.append(play.control)
        self._residuals.append(residual)
        mixed = np.zeros_like(residual)
        for share, control, its_residual in zip(
            self._mix(play), self._controls, self._residuals, strict=True
        ):
            mixed += share * control
            mixed += share * damping * its_residual
        return Play.of(play.game, mixed.clip(0, play.game.fastest, out=mixed))

    def _mix(self, play: Play) -> Floats:
        """The shares, adding up to 1, for which the mix of the residuals is smallest."""
        # A residual counts by what it costs. Two steps a day are enough to find the mix.
        stride = max(play.steps_per_day // 2, 1)
        weight = np.sqrt(play.density[:-1:stride].clip(min=0) * play.game.effort[:, None])[:, None]
        weighted = np.array([(residual[::stride] * weight).ravel() for residual in self._residuals])
        latest = weighted[-1]
        differences = weighted[:-1] - latest
        earlier_shares, *_rest = np.linalg.lstsq(
            differences @ differences.T, -differences @ latest, rcond=ANDERSON_CUTOFF
        )
        return np.append(earlier_shares, 1 - earlier_shares.sum())
