"""The global search of a stage: history matching (Andrianakis et al. 2015), then Optuna's TPE.

A point holds the log sizes of the steps (the initial infections, the level of transmission and its sudden
changes), and then the days of the changes. The numbers here are our assumptions, unless they name a source.
"""

import numpy as np
from scipy.stats import qmc

from worker.numerics.arrays import Floats
from worker.numerics.inference.optimisers.tpe import tpe_search
from worker.numerics.inference.problem import Box
from worker.numerics.interfaces import Progress
from worker.numerics.models.agents.stage_objective import StageObjective
from worker.numerics.models.agents.stages import StageInputs
from worker.numerics.models.agents.targets import DETECTION_DAYS, LEAD_IN_DAYS
from worker.numerics.threads import parallel_map

CHANGES = 2
# On the log scale: how far the initial infections, the level and each change may be from the first guess.
MAX_SIZES = (1.0, 0.4, *[0.5] * CHANGES)
SIZES = slice(len(MAX_SIZES))
CHANGE_SIZES = slice(len(MAX_SIZES) - CHANGES, len(MAX_SIZES))
CHANGE_DAYS = slice(len(MAX_SIZES), None)
# A change needs this many days of the stage before it, and this many days of cases that show it.
MIN_DAYS_BEFORE_CHANGE = 2
MIN_DAYS_SHOWING_CHANGE = 4
MATCHING_TRIALS = 16
# In standard deviations: the three-sigma rule that is usual in history matching.
MAX_IMPLAUSIBILITY = 3.0
MIN_KEPT = 5
# Optuna takes as long for a trial as a run does, so it is asked for a batch at a time.
BATCHES = 5
BATCH_TRIALS = 8
# Added to the loss per unit of a change's size, so that the search finds none where the data show none.
CHANGE_COST = 0.1


def search(objective: StageObjective, guess: StageInputs, progress: Progress) -> tuple[list[int], Floats]:
    """The days of the stage on which transmission steps, the first being 0, and the best sizes of the steps.

    Both are as `StageObjective.steps` takes them. The same stage always gives the same answer.
    """

    def score(point: Floats) -> tuple[float, float]:
        """The loss, and the implausibility: the worst miss of the cases in standard deviations."""
        tallies = objective.run(guess.changed(objective.steps(_step_days(point)) @ point[SIZES]))
        residuals, weights = objective.residuals(tallies)
        penalty = CHANGE_COST * np.abs(point[CHANGE_SIZES]).sum()
        return objective.loss(tallies) + penalty, float(np.abs(residuals * weights).max())

    earliest_change = max(LEAD_IN_DAYS - objective.first, 0) + MIN_DAYS_BEFORE_CHANGE
    latest_change = objective.days - DETECTION_DAYS - MIN_DAYS_SHOWING_CHANGE
    low = np.r_[-np.array(MAX_SIZES), [earliest_change] * CHANGES]
    high = np.r_[MAX_SIZES, [latest_change] * CHANGES]

    design = qmc.LatinHypercube(len(low), rng=objective.first).random(MATCHING_TRIALS)
    points = qmc.scale(design, low, high)
    points[0, SIZES] = 0  # the first guess itself
    losses, implausibility = np.array(parallel_map(score, list(points))).T
    kept = implausibility <= max(MAX_IMPLAUSIBILITY, np.sort(implausibility)[MIN_KEPT - 1])
    # Days are left open: a wrong day looks plausible as long as the change on it is small.
    low[SIZES] = points[kept, SIZES].min(axis=0)
    high[SIZES] = points[kept, SIZES].max(axis=0)

    best = tpe_search(
        lambda trials: [loss for loss, _implausibility in parallel_map(score, list(trials))],
        Box(low, high),
        seed=objective.first,
        batches=BATCHES,
        batch_size=BATCH_TRIALS,
        random_trials=MIN_KEPT,
        known=zip(points[kept], losses[kept], strict=True),
        progress=progress,
    )
    return _step_days(best), best[SIZES]


def _step_days(point: Floats) -> list[int]:
    return [0, *point[CHANGE_DAYS].round().astype(int).tolist()]
