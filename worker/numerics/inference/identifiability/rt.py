"""The reproduction number: a combination that is often determined where its parts are not."""

import numpy as np

from app.domain.compartments import AT_RISK
from app.domain.laboratory.identifiability import Estimate
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.identifiability.linear import REACH
from worker.numerics.inference.identifiability.study import Study
from worker.numerics.inference.optimisers.descent import linearise
from worker.numerics.models.compartments.reproduction import reproduction_number

HIGHEST = 100


def last_rt(study: Study, spread: Floats, plausible: Floats) -> Estimate | None:
    """By the slopes, widened to the `plausible` points that searches have met; None if it has no limit."""
    problem = study.problem

    def logarithms(_which: Integers, points: Floats) -> Floats:
        course = problem.run(problem.from_unit(points[0]))
        basic = [
            reproduction_number(
                problem.model, {name: one[trial] for name, one in course.values.items()}, contact
            )
            for trial, contact in enumerate(course.paths["contact"][-1])
        ]
        rt = basic * course.paths[AT_RISK][-1] / problem.population
        return np.asarray(np.log(rt.clip(min=1e-9)))[None, :, None]

    try:
        level, slopes = (one.ravel() for one in linearise(logarithms, np.arange(1), study.best[None]))
        met = logarithms(np.arange(1), plausible[None]).ravel()
    except np.linalg.LinAlgError:  # at one of the points, the infected stay so for ever
        return None
    reach = REACH * np.sqrt(slopes @ spread @ slopes)
    seen = np.r_[level - reach, level + reach, met]
    if not seen.max() < np.log(HIGHEST):
        return None
    value, low, high = np.exp([level[0], seen.min(), seen.max()]).round(4)
    return Estimate(value=value, interval=(low, high))
