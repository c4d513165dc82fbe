"""Derivatives by forward differences, laid out so that one batched call of a model gives them all."""

from collections.abc import Callable

import numpy as np

from worker.numerics.arrays import Floats

# The solver takes fixed steps, so its output is smooth, and a step near the root of the rounding error
# is the most exact.
DIFFERENCE_STEP = 1e-7


def with_nudges(points: Floats, steps: Floats) -> Floats:
    """Each point, followed by one copy for each parameter in which that parameter has moved by its step.

    `points` and `steps` are point x parameter; the result is point x (1 + parameter) x parameter.
    """
    size = points.shape[-1]
    return points[:, None] + steps[:, None] * np.eye(size + 1, size, k=-1)


def forward_differences(values: Floats, steps: Floats) -> Floats:
    """Derivatives (point x parameter x output), from the `values` of a function at `with_nudges`."""
    return (values[:, 1:] - values[:, :1]) / steps[..., None]


def value_and_slopes(function: Callable[[Floats], Floats], point: Floats) -> tuple[Floats, Floats]:
    """A function's value (by output) and derivatives (coordinate x output) at one point of the unit cube.

    `function` takes trial x coordinate and returns trial x output. It is never called outside the cube.
    """
    steps = np.where(point > 0.5, -DIFFERENCE_STEP, DIFFERENCE_STEP)[None]
    values = function(with_nudges(point[None], steps)[0])
    return values[0], forward_differences(values[None], steps)[0]
