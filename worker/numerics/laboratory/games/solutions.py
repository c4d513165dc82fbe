"""The Nash equilibrium and the planner's optimum, by iterating the two passes of the scheme."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.domain.laboratory.game_results import TOLERANCE
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.games.play import Play, Response

MAX_ITERATIONS = 300
# Most games are solved by then, and acceleration makes each iteration several times dearer.
PLAIN_ITERATIONS = 40
MEMORY = 5
LARGEST_DAMPING, SMALLEST_DAMPING = 0.5, 0.02
ARMIJO = 0.1
SMALLEST_STEP = 1e-9


@dataclass(frozen=True)
class Solved:
    play: Play
    measure: float  # the share of the cost that a best response would still save
    iterations: int


@dataclass(frozen=True)
class Solver:
    tolerance: float = TOLERANCE
    most: int = MAX_ITERATIONS
    plain: int = PLAIN_ITERATIONS
    # Called in each iteration, so that a job can be cancelled.
    tick: Callable[[], None] = lambda: None

    def nash(self, play: Play) -> Solved:
        """Damped best responses from `play`. If they do not converge, the least exploitable is returned."""
        damping, last, anderson = LARGEST_DAMPING, np.inf, _Anderson()
        closest = play, np.inf
        for iteration in range(self.most + 1):
            self.tick()
            response = play.response(social=False, deviate=True)
            measure = exploitability(play, response)
            if measure < closest[1]:
                closest = play, measure
            if measure < self.tolerance or iteration == self.most:
                break
            damping = min(max(damping * (0.5 if measure > last else 1.1), SMALLEST_DAMPING), LARGEST_DAMPING)
            last, direction = measure, response.change
            if iteration < self.plain:
                play = play.moved(damping, direction)
            else:
                play = anderson.following(play, damping, direction)
        return Solved(*closest, iteration)

    def planner(self, play: Play) -> Solved:
        """Descends from `play`, so its cost is never above that one's. The optimum may be a local one."""
        step, anderson = 1.0, _Anderson()
        for iteration in range(self.most + 1):
            self.tick()
            response = play.response(social=True, deviate=False)
            solved = Solved(play, _share(response.saving, play), iteration)
            if solved.measure < self.tolerance or iteration == self.most:
                break
            direction, wanted = response.change, ARMIJO * min(response.slope, 0)
            if iteration >= self.plain:
                trial = anderson.following(play, step, direction)
                if trial.cost <= play.cost + step * wanted:
                    play = trial
                    continue
            step = min(2 * step, 1)
            while (trial := play.moved(step, direction)).cost > play.cost + step * wanted:
                step /= 2
                if step < SMALLEST_STEP:
                    return solved
            play = trial
        return solved


def exploitability(play: Play, response: Response) -> float:
    """The share of the cost that one person could save by deviating alone."""
    return _share(play.cost - response.value, play)


def _share(saving: float, play: Play) -> float:
    # Rounding can leave a saving just below 0, and an epidemic that dies out may cost nothing.
    return max(saving, 0) / play.cost if play.cost > 0 else 0.0


class _Anderson:
    """Anderson acceleration: steps from the mix of the recent controls that leaves the least residual."""

    def __init__(self) -> None:
        self._past: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY + 1)

    def following(self, play: Play, damping: float, direction: Floats) -> Play:
        self._past.append((play.control, direction))
        # A residual counts by what it costs. Two steps a day are enough to find the mix.
        stride = max(play.steps_per_day // 2, 1)
        weight = np.sqrt(play.density[:-1:stride].clip(min=0) * play.game.effort[:, None])[:, None]
        residuals = np.array([(residual[::stride] * weight).ravel() for _control, residual in self._past])
        changes = residuals[:-1] - residuals[-1]
        shares = np.linalg.lstsq(changes @ changes.T, -changes @ residuals[-1], rcond=1e-10)[0]
        mixed = np.zeros_like(direction)
        for share, (control, residual) in zip([*shares, 1 - shares.sum()], self._past, strict=True):
            mixed += share * control
            mixed += share * damping * residual
        return Play.of(play.game, mixed.clip(0, play.game.fastest, out=mixed))
