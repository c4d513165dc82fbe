"""The global searches of the papers, each from a library, and the local methods that polish their result."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
import optuna
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import Bounds, differential_evolution, dual_annealing, minimize
from ttopt import ttopt

from app.domain.laboratory.fits import Optimiser, Polish
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.optimisers.descent import descend, linearise, many_starts
from worker.numerics.inference.optimisers.objective import Objective
from worker.numerics.models.compartments.kernel import LANES

# One block of the solver's runs, which costs as much as a single run.
POPULATION = LANES
# Choosing a trial costs TPE a thousand times what solving it does, and grows with their number.
TPE_TRIALS, TPE_BATCH = 200, 10
GRID, RANK, ZOOM, SMALLEST_WIDTH = 8, 3, 0.6, 0.005
# These losses have several minima along one valley, so a polish starts from the best few distinct points.
LEADERS, APART = 16, 0.6


def _many_starts(objective: Objective, seed: int) -> None:
    many_starts(objective.by_start, objective.size, seed)


def _evolution(objective: Objective, seed: int) -> None:
    def by_column(points: Any, /) -> Any:
        return objective.losses(points.T)

    differential_evolution(
        by_column,
        _cube(objective),
        popsize=max(POPULATION // objective.size, 1),
        maxiter=objective.limit,
        tol=1e-8,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )


def _annealing(objective: Objective, seed: int) -> None:
    """Each step depends on the last, so this one cannot use batches."""
    dual_annealing(
        objective.loss_at, _cube(objective), maxiter=objective.limit, no_local_search=True, rng=seed
    )


def _from_pymoo(algorithm: Any) -> Callable[[Objective, int], None]:
    def search(objective: Objective, seed: int) -> None:
        class Batched(Problem):  # type: ignore[misc]
            def _evaluate(self, points: Floats, out: dict[str, Floats], *_more: Any, **_named: Any) -> None:
                out["F"] = objective.losses(points)

        problem = Batched(n_var=objective.size, xl=0.0, xu=1.0)
        pymoo_minimize(problem, algorithm(pop_size=POPULATION), ("n_eval", objective.limit), seed=seed)

    return search


def _tpe(objective: Objective, seed: int) -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=4 * TPE_BATCH))
    space: dict[str, optuna.distributions.BaseDistribution]
    space = dict.fromkeys(map(str, range(objective.size)), optuna.distributions.FloatDistribution(0, 1))
    for _round in range(TPE_TRIALS // TPE_BATCH):
        trials = [study.ask(space) for _trial in range(TPE_BATCH)]
        points = np.array([[trial.params[name] for name in space] for trial in trials])
        for trial, loss in zip(trials, objective.losses(points), strict=True):
            study.tell(trial, float(loss))


def _tensor_train(objective: Objective, seed: int) -> None:
    """TTOpt's cross search on the log of the loss. After each sweep the grid closes in on the best point."""
    corner, width = np.zeros(objective.size), 1.0

    def on_grid(cells: Integers, *_best: object) -> tuple[Floats, Floats]:
        points = corner + width * (cells[:, : objective.size] + 0.5) / GRID
        return np.log(objective.losses(points) + 1e-300), np.zeros(len(cells))

    # A train needs two cores.
    modes = [GRID] * max(objective.size, 2)
    for sweep in count():
        ttopt(on_grid, modes, RANK, evals=len(modes) * GRID * RANK**2, seed=seed + sweep)
        width = width * ZOOM if width > SMALLEST_WIDTH else 1.0
        corner = (objective.best - width / 2).clip(0, 1 - width)


def _levenberg_marquardt(objective: Objective, starts: Floats) -> None:
    descend(objective.by_start, starts, iterations=300)


def _bfgs(objective: Objective, starts: Floats) -> None:
    """With bounds and limited memory; each gradient comes from one batch."""

    def with_gradient(point: Floats) -> tuple[float, Floats]:
        misfit, slopes = (part[0] for part in linearise(objective.by_start, np.zeros(1, int), point[None]))
        return float(misfit @ misfit), 2 * slopes @ misfit

    for start in starts:
        minimize(
            with_gradient, start, jac=True, method="L-BFGS-B", bounds=_cube(objective), options={"maxcor": 30}
        )


def _nelder_mead(objective: Objective, starts: Floats) -> None:
    """Each start is taken up afresh while that helps, since a simplex collapses against a bound."""
    for start in starts:
        point, before, loss = start, np.inf, objective.loss_at(start)
        while loss < before * 0.99:
            simplex = point + np.eye(len(point) + 1, len(point), k=-1) * np.where(point > 0.5, -0.05, 0.05)
            options: Any = {
                "initial_simplex": simplex,
                "adaptive": len(point) > 2,
                "xatol": 0.01,
                "fatol": 1e-4 * loss,
            }
            end = minimize(
                objective.loss_at, point, method="Nelder-Mead", bounds=_cube(objective), options=options
            )
            point, before, loss = end.x, loss, float(end.fun)


def _cube(objective: Objective) -> Bounds:
    return Bounds(np.zeros(objective.size), np.ones(objective.size))


SEARCHES: dict[Optimiser, Callable[[Objective, int], None]] = {
    Optimiser.MULTISTART: _many_starts,
    Optimiser.EVOLUTION: _evolution,
    Optimiser.ANNEALING: _annealing,
    Optimiser.GENETIC: _from_pymoo(GA),
    Optimiser.SWARM: _from_pymoo(PSO),
    Optimiser.TPE: _tpe,
    Optimiser.TENSOR_TRAIN: _tensor_train,
}
# Each with its budget of evaluations, which is smaller where they come in smaller batches.
POLISHES: dict[Polish, tuple[Callable[[Objective, Floats], None], int]] = {
    Polish.LEVENBERG_MARQUARDT: (_levenberg_marquardt, 60_000),
    Polish.BFGS: (_bfgs, 60_000),
    Polish.NELDER_MEAD: (_nelder_mead, 20_000),
}


def optimise(
    objective: Objective, optimiser: Optimiser, polish: Polish, evaluations: int, seed: int
) -> tuple[int, float, float]:
    """Search, then polish. The result is in `objective`; returned is the trace's point between the two."""
    objective.spend(evaluations, lambda: SEARCHES[optimiser](objective, seed))
    searched = objective.trace[-1]
    method, budget = POLISHES[polish]
    objective.spend(budget, lambda: method(objective, objective.leaders(LEADERS, APART)))
    return searched
