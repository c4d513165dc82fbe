"""The global search of a stage: history matching (Andrianakis et al. 2015), then Optuna's TPE."""

from collections.abc import Callable

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution
from scipy.stats import qmc

from worker.numerics.arrays import Floats
from worker.numerics.models.agents.stage_objective import Fitting
from worker.numerics.models.agents.stages import Inputs
from worker.numerics.models.agents.targets import DETECTION_DAYS, LEAD_IN_DAYS
from worker.numerics.threads import each

CHANGES = 2
# On the log scale: how far the initial infections, the level and each change may be from the first guess.
REACH = (1.0, 0.4, *[0.5] * CHANGES)
MATCHING_TRIALS, MIN_KEPT, IMPLAUSIBLE = 16, 5, 3.0
# Optuna takes as long for a trial as a run does, so it is asked for a batch at a time.
BATCHES, BATCH_TRIALS = 5, 8
# Added to the loss per unit of a change's size, so that the search finds none where the data show none.
CHANGE_COST = 0.1


def search(fitting: Fitting, guess: Inputs, progress: Callable[[float], None]) -> tuple[list[int], Floats]:
    """The days of the stage on which transmission steps, the first being 0, and the sizes for `steps`."""
    earliest = max(LEAD_IN_DAYS - fitting.first, 0) + 2
    high = np.r_[REACH, [fitting.days - DETECTION_DAYS - 4] * CHANGES]
    low = np.r_[-np.array(REACH), [earliest] * CHANGES]

    def parts(point: Floats) -> tuple[list[int], Floats]:
        return [0, *point[len(REACH) :].round().astype(int).tolist()], point[: len(REACH)]

    def scored(point: Floats) -> tuple[float, float]:
        """The loss, and the worst miss of the cases in standard deviations."""
        days, sizes = parts(point)
        tallies = fitting.run(guess.changed(fitting.steps(days) @ sizes))
        misses = np.abs(np.multiply(*fitting.residuals(tallies)))
        return fitting.loss(tallies) + CHANGE_COST * np.abs(sizes[2:]).sum(), float(misses.max())

    points = qmc.scale(qmc.LatinHypercube(len(low), rng=fitting.first).random(MATCHING_TRIALS), low, high)
    points[0, : len(REACH)] = 0
    losses, misses = np.array(each(scored, list(points))).T
    kept = np.flatnonzero(misses <= max(IMPLAUSIBLE, np.sort(misses)[MIN_KEPT - 1]))
    # Days are left open: a wrong day looks plausible as long as the change on it is small.
    low[: len(REACH)], high[: len(REACH)] = (
        edge(points[kept, : len(REACH)], axis=0) for edge in (np.min, np.max)
    )
    ranges: dict[str, BaseDistribution] = {
        str(index): FloatDistribution(*ends) for index, ends in enumerate(zip(low, high, strict=True))
    }
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=fitting.first, n_startup_trials=MIN_KEPT)
    )
    for index in kept:
        found = dict(zip(ranges, points[index].tolist(), strict=True))
        study.add_trial(optuna.trial.create_trial(params=found, distributions=ranges, value=losses[index]))
    for batch in range(BATCHES):
        progress(batch / BATCHES)
        trials = [study.ask(ranges) for _trial in range(BATCH_TRIALS)]
        asked = [np.array([trial.params[name] for name in ranges]) for trial in trials]
        for trial, (loss, _miss) in zip(trials, each(scored, asked), strict=True):
            study.tell(trial, loss)
    return parts(np.array([study.best_params[name] for name in ranges]))
