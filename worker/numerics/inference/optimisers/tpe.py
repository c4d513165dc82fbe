"""Optuna's tree-structured Parzen estimator (Bergstra et al. 2011), asked for a batch of trials at a time."""

from collections.abc import Callable, Iterable

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution

from worker.numerics.arrays import Floats
from worker.numerics.inference.problem import Box


def tpe_search(
    losses_at: Callable[[Floats], Iterable[float]],
    bounds: Box,
    *,
    seed: int,
    batches: int,
    batch_size: int,
    random_trials: int,
    known: Iterable[tuple[Floats, float]] = (),
    progress: Callable[[float], None] = lambda _share: None,
) -> Floats:
    """The best point found within `bounds`. `losses_at` takes trial x parameter, and gives each trial's loss.

    Trials are drawn at random until there are `random_trials` of them. `known` points with their losses count
    towards those.
    """
    space: dict[str, BaseDistribution] = {
        str(index): FloatDistribution(low, high)
        for index, (low, high) in enumerate(zip(bounds.low, bounds.high, strict=True))
    }

    def point_of(parameters: dict[str, float]) -> Floats:
        return np.array([parameters[name] for name in space])

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=random_trials))
    for point, loss in known:
        parameters = dict(zip(space, point.tolist(), strict=True))
        study.add_trial(optuna.trial.create_trial(params=parameters, distributions=space, value=loss))
    for batch in range(batches):
        progress(batch / batches)
        trials = [study.ask(space) for _trial in range(batch_size)]
        points = np.array([point_of(trial.params) for trial in trials])
        for trial, loss in zip(trials, losses_at(points), strict=True):
            study.tell(trial, float(loss))
    return point_of(study.best_params)
