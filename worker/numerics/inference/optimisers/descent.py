"""Levenberg-Marquardt within bounds, from many starts at once."""

from collections.abc import Callable

import numpy as np

from worker.numerics.arrays import Floats, Integers

# (which starts, points: start x trial x coordinate) -> residuals: start x trial x term
Residuals = Callable[[Integers, Floats], Floats]

STEP = 1e-7
# Each iteration tries these multiples of the damping side by side, which costs the solver almost nothing.
DAMPINGS = np.array([0.02, 0.2, 1, 8, 100])
PATIENCE = 3
SAMPLED, STARTS = 512, 12


def linearise(residuals: Residuals, which: Integers, points: Floats) -> tuple[Floats, Floats]:
    """Residuals (start x term) and their slopes (start x coordinate x term), from one call."""
    size = points.shape[1]
    steps = np.where(points > 0.5, -STEP, STEP)
    values = residuals(which, points[:, None] + steps[:, None] * np.eye(size + 1, size, k=-1))
    return values[:, 0], (values[:, 1:] - values[:, :1]) / steps[..., None]


def descend(
    residuals: Residuals,
    starts: Floats,
    low: float | Floats = 0.0,
    high: float | Floats = 1.0,
    iterations: int = 200,
    tolerance: float = 1e-6,
) -> tuple[Floats, Floats]:
    """Where each start ends, and its sum of squares there. A coordinate with `low` equal to `high` is held.

    A start stops once its loss has fallen by less than the share `tolerance` a few times in a row.
    """
    lows, highs = np.broadcast_to(low, starts.shape), np.broadcast_to(high, starts.shape)
    points, active, unit = starts.clip(lows, highs), np.arange(len(starts)), np.eye(starts.shape[1])
    losses, damping, idle = np.empty(len(starts)), np.full(len(starts), 1e-2), np.zeros(len(starts), int)
    for _iteration in range(iterations):
        here, least, most = points[active], lows[active], highs[active]
        misfit, slopes = linearise(residuals, active, here)
        loss, gradient = (misfit**2).sum(axis=1), (slopes @ misfit[..., None])[..., 0]
        free = ~(((here <= least) & (gradient >= 0)) | ((here >= most) & (gradient <= 0)))
        curvature = slopes @ slopes.mT * free[:, None] * free[..., None]
        # The cube gives the coordinates one scale, so one damping serves them all.
        tried = damping[active, None] * DAMPINGS
        damped = curvature[:, None] + (tried * (loss[:, None] + 1e-12))[..., None, None] * unit
        damped += 1e-14 * curvature.trace(axis1=1, axis2=2)[:, None, None, None] * unit
        steps = np.linalg.solve(damped, (gradient * free)[:, None, :, None])[..., 0]
        trials = (here[:, None] - steps).clip(least[:, None], most[:, None])
        found = (residuals(active, trials) ** 2).sum(axis=2)
        chosen = np.arange(len(active)), found.argmin(axis=1)
        gain = loss - found[chosen]
        points[active] = np.where(gain[:, None] > 0, trials[chosen], here)
        losses[active] = np.minimum(loss, found[chosen])
        damping[active] = np.where(gain > 0, tried[chosen], tried[:, -1] * 50).clip(1e-9, 1e12)
        idle[active] = np.where(gain > tolerance * loss, 0, idle[active] + 1)
        active = active[idle[active] < PATIENCE]
        if not len(active):
            break
    return points, losses


def many_starts(
    residuals: Residuals, size: int, seed: int, starts: int = STARTS, known: Floats | None = None
) -> Floats:
    """The best end of descents from the `known` points and the best `starts` of a random sample."""
    sample = np.random.default_rng(seed).random((SAMPLED, size))
    promising = sample[(residuals(np.zeros(1, int), sample[None])[0] ** 2).sum(axis=1).argsort()[:starts]]
    ends, losses = descend(residuals, promising if known is None else np.vstack([known, promising]))
    return np.asarray(ends[losses.argmin()])
