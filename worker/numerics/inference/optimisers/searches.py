"""The global searches that the papers use, each from a library, and `optimise`, which adds a polish."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import differential_evolution, dual_annealing
from ttopt import ttopt

from app.domain.laboratory.fits import Optimiser, Polish
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.optimisers.multistart import multistart
from worker.numerics.inference.optimisers.objective import Objective, TracePoint
from worker.numerics.inference.optimisers.polishes import POLISHES, scipy_bounds
from worker.numerics.inference.optimisers.tpe import tpe_search

# The numbers here are this project's own choices; docs/workbench.md has what the searches reach with them.
# The compartment solver advances this many runs as one block, which costs as much as a single run.
POPULATION = 64
# So small that the budget ends an evolution, unless its whole population has the same loss.
EVOLUTION_TOLERANCE = 1e-8
# Choosing a trial costs TPE a thousand times what solving it does, and more as their number grows.
TPE_BATCHES = 20
TPE_BATCH_SIZE = 10
TPE_RANDOM_TRIALS = 40
# The tensor train's grid has this many values for each parameter. After each sweep its width shrinks by the
# zoom, and at the least width it opens to the whole cube again.
TRAIN_GRID = 8
TRAIN_RANK = 3
TRAIN_ZOOM = 0.6
TRAIN_MIN_WIDTH = 0.005
# These losses have several minima along one valley, so a polish starts from the best few distinct points.
# Tuned on three of the five seeds of benchmarks/optimisers.py.
POLISH_STARTS = 16
POLISH_STARTS_APART = 0.6

# (objective, seed); the result is the objective's best point.
GlobalSearch = Callable[[Objective, int], None]


def _multistart(objective: Objective, seed: int) -> None:
    multistart(objective.problem, objective.size, seed)


def _evolution(objective: Objective, seed: int) -> None:
    """Differential evolution (Storn and Price 1997), with each generation as one batch."""

    def losses_by_column(points: Any, /) -> Any:
        return objective.losses(points.T)

    differential_evolution(
        losses_by_column,
        scipy_bounds(objective),
        popsize=max(POPULATION // objective.size, 1),
        maxiter=objective.limit,
        tol=EVOLUTION_TOLERANCE,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )


def _annealing(objective: Objective, seed: int) -> None:
    """Simulated annealing. Each step depends on the last, so this one cannot use batches."""
    bounds = scipy_bounds(objective)
    dual_annealing(objective.loss_at, bounds, maxiter=objective.limit, no_local_search=True, rng=seed)


def _from_pymoo(algorithm: Any) -> GlobalSearch:
    def search(objective: Objective, seed: int) -> None:
        class PymooProblem(Problem):  # type: ignore[misc]
            def _evaluate(self, points: Floats, out: dict[str, Floats], *_more: Any, **_named: Any) -> None:
                out["F"] = objective.losses(points)

        problem = PymooProblem(n_var=objective.size, xl=0.0, xu=1.0)
        pymoo_minimize(problem, algorithm(pop_size=POPULATION), ("n_eval", objective.limit), seed=seed)

    return search


def _tpe(objective: Objective, seed: int) -> None:
    tpe_search(
        objective.losses,
        objective.bounds,
        seed=seed,
        batches=TPE_BATCHES,
        batch_size=TPE_BATCH_SIZE,
        random_trials=TPE_RANDOM_TRIALS,
    )


def _tensor_train(objective: Objective, seed: int) -> None:
    """TTOpt's cross search (Sozykin et al. 2022) on the log of the loss, on a grid that closes in."""
    corner = np.zeros(objective.size)
    width = 1.0

    def log_losses_on_grid(cells: Integers, *_best: object) -> tuple[Floats, Floats]:
        centres = corner + width * (cells[:, : objective.size] + 0.5) / TRAIN_GRID
        log_losses = np.log(objective.losses(centres) + np.finfo(float).tiny)
        # TTOpt also wants an auxiliary value for each point, which is not used here.
        return log_losses, np.zeros(len(cells))

    # A train needs two cores.
    grid_shape = [TRAIN_GRID] * max(objective.size, 2)
    evaluations_per_sweep = len(grid_shape) * TRAIN_GRID * TRAIN_RANK**2
    for sweep in count():
        ttopt(log_losses_on_grid, grid_shape, TRAIN_RANK, evals=evaluations_per_sweep, seed=seed + sweep)
        width = width * TRAIN_ZOOM if width > TRAIN_MIN_WIDTH else 1.0
        corner = (objective.best - width / 2).clip(0, 1 - width)


SEARCHES: dict[Optimiser, GlobalSearch] = {
    Optimiser.MULTISTART: _multistart,
    Optimiser.EVOLUTION: _evolution,
    Optimiser.ANNEALING: _annealing,
    Optimiser.GENETIC: _from_pymoo(GA),
    Optimiser.SWARM: _from_pymoo(PSO),
    Optimiser.TPE: _tpe,
    Optimiser.TENSOR_TRAIN: _tensor_train,
}


def optimise(
    objective: Objective,
    optimiser: Optimiser,
    polish: Polish,
    evaluations: int,
    seed: int,
    polish_starts: int = POLISH_STARTS,
) -> TracePoint:
    """Search with a budget of `evaluations`, then polish. The best point and its loss are in `objective`.

    Returns how far the search had come before the polish.
    """
    objective.spend(evaluations, lambda: SEARCHES[optimiser](objective, seed))
    searched = objective.trace[-1]
    starts = objective.best_distinct_points(polish_starts, POLISH_STARTS_APART)
    method = POLISHES[polish]
    objective.spend(method.evaluations, lambda: method.run(objective, starts))
    return searched
