"""Levenberg-Marquardt for many small, separate problems at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from worker.numerics.arrays import Floats, Integers

# (which problems, parameters: problem x trial x parameter) -> predictions: problem x trial x point
Predict = Callable[[Integers, Floats], Floats]

# Residuals follow Student's t with this many degrees of freedom, so one stray report has little pull.
TAIL = 4.0
STEP = 1e-6
TOLERANCE = 1e-3
MAX_ITERATIONS = 40


@dataclass(frozen=True)
class Problems:
    """Robust residuals plus a Gaussian penalty. Arrays have one row per problem."""

    predict: Predict
    target: Floats
    weight: Floats  # 1 / standard deviation; 0 leaves a point out
    prior_mean: Floats
    prior_precision: Floats  # parameter x parameter, shared

    def loss(self, which: Integers, parameters: Floats, predicted: Floats) -> Floats:
        """The negative log posterior, up to a constant."""
        residual = (predicted - self.target[which]) * self.weight[which]
        offset = parameters - self.prior_mean[which]
        misfit = (TAIL + 1) / 2 * np.log1p(residual**2 / TAIL).sum(axis=-1)
        return np.asarray(misfit + (offset @ self.prior_precision * offset).sum(axis=-1) / 2)


@dataclass(frozen=True)
class Solutions:
    parameters: Floats
    root: Floats  # the parameters' covariance is root @ root.T
    loss: Floats


def nudged(parameters: Floats) -> Floats:
    """Each row of parameters, followed by a copy with a small step in each one, for finite differences."""
    size = parameters.shape[-1]
    return parameters[:, None] + STEP * np.eye(size + 1, size, k=-1)


def slopes(values: Floats) -> Floats:
    """Derivatives (problem x parameter x ...) of values that were computed at `nudged` parameters."""
    return (values[:, 1:] - values[:, :1]) / STEP


def minimise(problems: Problems, start: Floats, tolerance: float = TOLERANCE) -> Solutions:
    """Iterate until no problem's loss falls by more than `tolerance`; one prediction call per iteration."""
    best = start.copy()
    active = np.arange(len(start))
    loss, gradient, curvature = _linearise(problems, active, best)
    damping = np.full(len(start), 1e-5)
    for _ in range(MAX_ITERATIONS):
        damped = curvature[active] * (1 + damping[active, None, None] * np.eye(start.shape[1]))
        step = -np.linalg.solve(damped, gradient[active, :, None])[..., 0]
        # Parameters are logarithms, so a step beyond 1 leaves the range where the linear model holds.
        trial = best[active] + step / np.abs(step).max(axis=1, keepdims=True).clip(min=1)
        new_loss, new_gradient, new_curvature = _linearise(problems, active, trial)
        gain = loss[active] - new_loss
        better = gain > 0
        moved = active[better]
        best[moved], loss[moved] = trial[better], new_loss[better]
        gradient[moved], curvature[moved] = new_gradient[better], new_curvature[better]
        damping[active] *= np.where(better, 0.2, 20)
        active = active[~(np.abs(gain) < tolerance)]
        if not len(active):
            break
    return Solutions(best, np.linalg.inv(np.linalg.cholesky(curvature)).mT, loss)


def _linearise(problems: Problems, which: Integers, parameters: Floats) -> tuple[Floats, Floats, Floats]:
    predictions = problems.predict(which, nudged(parameters))
    predicted, jacobian = predictions[:, 0], slopes(predictions)
    difference = predicted - problems.target[which]
    precision = problems.weight[which] ** 2
    weighted = jacobian * (precision * (TAIL + 1) / (TAIL + precision * difference**2))[:, None]
    penalty = (parameters - problems.prior_mean[which]) @ problems.prior_precision
    gradient = (weighted @ difference[..., None])[..., 0] + penalty
    curvature = weighted @ jacobian.mT + problems.prior_precision
    return problems.loss(which, parameters, predicted), gradient, curvature
