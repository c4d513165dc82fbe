"""The local methods that polish a global search's result, each from several starts (start x coordinate)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from app.domain.laboratory.fits import Polish
from worker.numerics.arrays import Floats
from worker.numerics.inference.levenberg_marquardt import SearchSettings, minimise
from worker.numerics.inference.optimisers.objective import Objective
from worker.numerics.inference.problem import FIRST_ROW

# The numbers here are this project's own choices; docs/workbench.md has what the polishes reach with them.
POLISH_SEARCH = SearchSettings(max_iterations=300)
BFGS_MEMORY = 30  # past steps from which the curvature is estimated
# A simplex starts with edges this long, and has converged when both its size in the cube and the spread of
# its losses, as a share of the loss, are this small.
SIMPLEX_EDGE = 0.05
SIMPLEX_SIZE_TOLERANCE = 0.01
SIMPLEX_LOSS_TOLERANCE = 1e-4
# Another simplex is started while the last one lowered the loss by at least this share.
MIN_RESTART_GAIN = 0.01


class PolishMethod(NamedTuple):
    """A local method, and its budget of evaluations, which is smaller where they come in smaller batches."""

    run: Callable[[Objective, Floats], None]
    evaluations: int


def scipy_bounds(objective: Objective) -> Bounds:
    """The objective's bounds, as SciPy takes it."""
    return Bounds(objective.bounds.low, objective.bounds.high)


def _levenberg_marquardt(objective: Objective, starts: Floats) -> None:
    minimise(objective.problem, starts, POLISH_SEARCH)


def _bfgs(objective: Objective, starts: Floats) -> None:
    """With bounds and limited memory; each gradient comes from one batch."""

    def loss_and_gradient(point: Floats) -> tuple[float, Floats]:
        local = objective.problem.linearise(FIRST_ROW, point[None])
        return float(local.loss[0]), 2 * local.gradient[0]

    bounds = scipy_bounds(objective)
    for start in starts:
        minimize(
            loss_and_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxcor": BFGS_MEMORY},
        )


def _nelder_mead(objective: Objective, starts: Floats) -> None:
    """Each start is taken up afresh while that helps, since a simplex collapses against a bound."""
    bounds = scipy_bounds(objective)
    for point in starts:
        earlier_loss = np.inf
        loss = objective.loss_at(point)
        while loss < (1 - MIN_RESTART_GAIN) * earlier_loss:
            inward_edges = np.where(point > 0.5, -SIMPLEX_EDGE, SIMPLEX_EDGE)
            options: Any = {
                "initial_simplex": np.vstack([point, point + np.diag(inward_edges)]),
                "adaptive": len(point) > 2,
                "xatol": SIMPLEX_SIZE_TOLERANCE,
                "fatol": SIMPLEX_LOSS_TOLERANCE * loss,
            }
            end = minimize(objective.loss_at, point, method="Nelder-Mead", bounds=bounds, options=options)
            earlier_loss = loss
            loss = float(end.fun)
            point = end.x


POLISHES = {
    Polish.LEVENBERG_MARQUARDT: PolishMethod(_levenberg_marquardt, evaluations=60_000),
    Polish.BFGS: PolishMethod(_bfgs, evaluations=60_000),
    Polish.NELDER_MEAD: PolishMethod(_nelder_mead, evaluations=20_000),
}
