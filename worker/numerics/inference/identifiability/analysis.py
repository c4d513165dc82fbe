"""All the methods on one fit."""

from collections.abc import Callable, Collection

import numpy as np

from app.domain.laboratory.identifiability import (
    Analysis,
    Finding,
    Method,
    Misfit,
    Profile,
    Sensitivities,
)
from worker.numerics.arrays import Floats
from worker.numerics.inference.identifiability import linear, rankings
from worker.numerics.inference.identifiability.further import further_series
from worker.numerics.inference.identifiability.linear import hull
from worker.numerics.inference.identifiability.profiles import Walks, walk
from worker.numerics.inference.identifiability.refits import refit
from worker.numerics.inference.identifiability.rt import last_rt
from worker.numerics.inference.identifiability.sensitivities import over_time, semi_relative
from worker.numerics.inference.identifiability.study import Study
from worker.numerics.models.compartments.problem import FitProblem

# Profiles start again if they find a loss this much lower than the best fit's.
BETTER_BY = 0.5
MIDDLE = (0.025, 0.975)


def analyse(
    problem: FitProblem,
    profiles: bool = False,
    refits: int = 0,
    seed: int = 0,
    fixed: Collection[str] = (),
    progress: Callable[[float], None] = lambda _share: None,
) -> Analysis:
    generator = np.random.default_rng(seed)
    study, walks = Study.of(problem, generator), None
    if profiles:
        study, walks = _profiled(study, lambda share: progress(0.1 + 0.6 * share))
    again = refit(study, refits, generator, lambda share: progress(0.7 + 0.3 * share)) if refits else None
    spread, names = study.covariance(), problem.names
    ends = hull(
        np.vstack(
            [walks.intervals() if walks else linear.intervals(problem, study.best, spread), study.rivals]
        )
    )
    scatter = None if again is None else np.quantile(again, MIDDLE, axis=0)
    matrix, correlations = (
        (semi_relative(problem.predict, study.values) / study.deviation).T,
        linear.correlations(spread),
    )
    orders = {
        Method.SENSITIVITY: rankings.by_norm(matrix),
        Method.ORTHOGONAL: rankings.orthogonal(matrix),
        Method.EIGENVALUE: rankings.eigenvalue(matrix),
        Method.CORRELATION: rankings.smallest_first(np.abs(correlations - np.eye(len(names))).max(axis=1)),
    }
    if walks:
        orders[Method.PROFILE] = rankings.smallest_first(ends[1] - ends[0])
    if scatter is not None:
        orders[Method.REFITS] = rankings.smallest_first(scatter[1] - scatter[0])
    findings = _findings(study, spread, ends, scatter)
    return Analysis(
        first=problem.dates[0],
        last=problem.dates[-1],
        parameters=findings,
        held={one.name: one.guess for one in problem.held},
        lacking=list(problem.lacking),
        rt=last_rt(study, spread, np.vstack([study.rivals, walks.inside]) if walks else study.rivals),
        misfits=_misfits(study),
        further=further_series(study, [one.standing for one in findings], fixed),
        dates=problem.dates,
        sensitivities=_sensitivities(study),
        rankings={
            method: [(names[at], *_short(value)) for at, value in one] for method, one in orders.items()
        },
        correlations=correlations.round(4).tolist(),
        profiles={name: _profile(problem, walks, at) for at, name in enumerate(names)} if walks else {},
        refits={}
        if again is None
        else dict(zip(names, map(_short, problem.from_unit(again).T), strict=True)),
    )


def _profiled(study: Study, progress: Callable[[float], None]) -> tuple[Study, Walks]:
    walks = walk(study, progress)
    if walks.losses.min() < study.loss - BETTER_BY:
        study = study.refitted(np.vstack([walks.points[walks.losses.argmin()], study.rivals]))
        walks = walk(study, lambda _share: progress(1))
    return study, walks


def _findings(study: Study, spread: Floats, ends: Floats, scatter: Floats | None) -> list[Finding]:
    problem = study.problem
    return [
        Finding(
            name=unknown.name,
            value=_short(study.values[at])[0],
            interval=_short(problem.from_unit(ends)[:, at]),
            bounds=_short(np.array([unknown.low, unknown.high])),
            standing=standing,
            partners=[problem.names[other] for other in partners],
            refitted=None if scatter is None else _short(problem.from_unit(scatter)[:, at]),
        )
        for at, (unknown, (standing, partners)) in enumerate(
            zip(problem.unknowns, linear.standings(problem, study.best, spread, ends), strict=True)
        )
    ]


def _misfits(study: Study) -> list[Misfit]:
    return [
        Misfit(
            series=term.series,
            reports=len(errors),
            error=round(float(np.sqrt((errors**2).mean())), 4),
            memory=round(noise.memory, 2),
            widening=round(noise.widening, 2),
        )
        for term, noise, errors in zip(
            study.problem.terms, study.noises, study.by_term(study.errors), strict=True
        )
    ]


def _sensitivities(study: Study) -> list[Sensitivities]:
    problem = study.problem
    fitted, slopes = problem.readings(study.values[None]), over_time(problem, study.values)
    return [
        Sensitivities(
            series=series,
            fitted=_short(fitted[series][0]),
            reported=[None if np.isnan(value) else value for value in _short(reported)],
            by_parameter=dict(zip(problem.names, map(_short, slopes[series]), strict=True)),
        )
        for series, reported in problem.reported.items()
    ]


def _profile(problem: FitProblem, walks: Walks, index: int) -> Profile:
    places, rises = walks.profile(index)
    return Profile(values=_short(problem.from_unit(places[:, None])[:, index]), rises=rises.round(3).tolist())


def _short(values: Floats | float) -> list[float]:
    """Seven significant digits: the rest is rounding."""
    return [float(f"{value:.7g}") + 0.0 for value in np.ravel(values)]
