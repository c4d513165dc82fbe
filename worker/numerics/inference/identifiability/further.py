"""Which further series would help most: how far each would narrow the intervals, by the slopes."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from app.domain.laboratory.fits import DETECTED, IMMUNE_AT_START
from app.domain.laboratory.identifiability import FURTHER_ERROR, Further, Standing
from app.domain.series import Series
from worker.numerics.arrays import Floats, Integers
from worker.numerics.inference.identifiability.linear import determined, intervals
from worker.numerics.inference.identifiability.study import Study
from worker.numerics.inference.optimisers.descent import linearise
from worker.numerics.models.compartments.problem import FitProblem


def further_series(study: Study, standings: Sequence[Standing], fixed: Collection[str]) -> list[Further]:
    """The most helpful first. The user holds `fixed`, whatever is reported."""
    # A parameter without influence ends anywhere, so its assumed value is the better guide.
    idle = [one is Standing.UNDETERMINED for one in standings]
    wider = _with_all_free(study, np.where(idle, study.problem.guess, study.values), fixed)
    problem, found = wider.problem, []
    before = intervals(problem, wider.best, wider.covariance())
    known = determined(problem, before)
    known[: len(standings)] |= [one is Standing.DETERMINED for one in standings]
    for series in [one for one in problem.curves if one not in problem.reported]:
        after = intervals(problem, wider.best, wider.covariance(_weekly_slopes(problem, wider.best, series)))
        halvings = np.log2(np.diff(before, axis=0) / np.diff(after, axis=0)).clip(min=0).sum()
        names = list(compress(problem.names, determined(problem, after) & ~known))
        found.append(Further(series=series, halvings=round(halvings, 2), determines=names))
    return sorted(found, key=lambda one: (-len(one.determines), -one.halvings))


def _with_all_free(study: Study, values: Floats, fixed: Collection[str]) -> Study:
    """Severity is held only while no series speaks of it. Taken as known, it would flatter such a series."""
    problem = study.problem
    assumed = {one.name for one in problem.model.parameters if one.fitted != "always"}
    assumed |= set(re.findall(r"\w+", problem.model.isolation))
    freed = [one for one in problem.held if one.name not in {*assumed, *fixed, DETECTED, IMMUNE_AT_START}]
    held = tuple(one for one in problem.held if one not in freed)
    problem = replace(problem, unknowns=(*problem.unknowns, *freed), held=held)
    return replace(study, problem=problem, best=problem.to_unit(np.r_[values, [one.guess for one in freed]]))


def _weekly_slopes(problem: FitProblem, best: Floats, series: Series) -> Floats:
    """Coordinate x week, in units of the assumed noise."""

    def logarithms(_which: Integers, points: Floats) -> Floats:
        daily = problem.readings(problem.from_unit(points[0]))[series]
        weeks = daily[:, daily.shape[1] % 7 :].reshape(len(daily), -1, 7)
        return np.asarray(
            np.log1p((weeks.sum(axis=2) if series.is_flow else weeks[..., -1]).clip(min=0))[None]
        )

    level, slopes = linearise(logarithms, np.arange(1), best[None])
    return np.asarray(slopes[0] / np.sqrt(FURTHER_ERROR**2 + np.exp(-level[0])))
