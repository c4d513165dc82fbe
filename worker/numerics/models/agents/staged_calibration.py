"""A region's history, fitted in stages of 30 days, each from the state in which the one before ended.

A stage sees only the data up to two weeks after its end, and is stored under a digest of them. So a job that
crashed, a replay of a past day and a forecast from new data all find the stages that still hold.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from app import __version__
from app.domain.agents import STAGE_DAYS
from app.domain.series import FORECAST_SERIES, Series
from worker.numerics.data.history import History
from worker.numerics.models.agents.disease import tables_of
from worker.numerics.models.agents.population import population_of
from worker.numerics.models.agents.readings import infections
from worker.numerics.models.agents.search import search
from worker.numerics.models.agents.stage_objective import Fitting
from worker.numerics.models.agents.stages import Inputs, Past, Stage
from worker.numerics.models.agents.targets import LEAD_IN_DAYS, Evidence
from worker.numerics.models.agents.world import World
from worker.numerics.projection import Task
from worker.numerics.threads import each

LOOKING_AHEAD_DAYS = 14
# The last stage is at least this long, so that runs can differ in the weeks that decide their start.
SHORTEST_LAST_STAGE = 28
# Counts cannot tell how many infections go undetected, so there is a history for each of these ranks in the
# assumed range. The first is searched, and the others are polished from it.
RANKS = (0.5, 0.1, 0.3, 0.7, 0.9)


@dataclass(frozen=True)
class Calibrated:
    stages: Sequence[Stage]
    last: Sequence[Fitting]  # by history, as its last stage begins
    ends: Sequence[Past]  # and at the origin


def calibrate(task: Task, progress: Callable[[float], None]) -> Calibrated:
    history = task.history
    population = population_of(history.population, history.ages)
    world = World.of(population, tables_of(history.disease.preset.immunity_days.value))
    pasts = [Past(world, seed, rank) for seed, rank in enumerate(RANKS)]
    stops = [*range(STAGE_DAYS, history.days - SHORTEST_LAST_STAGE + 1, STAGE_DAYS), history.days]
    key, stages = repr((__version__, history.population, history.ages, history.start)), []
    for done, stop in enumerate(stops):
        report = partial(lambda done, share: progress((done + share) / len(stops)), done)
        report(0)
        seen, usable = (
            (history, task.usable)
            if stop == history.days
            else (history.until(stop + LOOKING_AHEAD_DAYS), None)
        )
        key = _digest(key, seen, [one.total.tobytes() for one in usable.reports.values()] if usable else [])
        before, stored = pasts, task.shelf.get(key)
        stage = Stage.model_validate_json(stored) if stored else None
        if stage:
            pasts = _after(before, stage.inputs)
        holds = stage and stage.infections == _infections(pasts)
        if usable or not holds:
            evidence = Evidence.of(seen, usable)
            fittings = [Fitting(past, evidence, LEAD_IN_DAYS + stop - len(past.tallies)) for past in before]
        if not (stage and holds):
            inputs, changes = _fit(fittings, report)
            pasts = _after(before, inputs)
            stage = Stage(inputs=inputs, infections=_infections(pasts), changes=changes)
            task.shelf[key] = stage.model_dump_json()
        stages.append(stage)
    return Calibrated(stages, fittings, pasts)


def _fit(
    fittings: Sequence[Fitting], progress: Callable[[float], None]
) -> tuple[list[Inputs], list[tuple[int, float]]]:
    first = fittings[0]
    days, sizes = search(first, first.guess(), lambda share: progress(0.6 * share))
    progress(0.6)
    polished = each(lambda fitting: fitting.polish(fitting.guess(), days, sizes), fittings)
    changes = zip(days[1:], polished[0][1][2:].tolist(), strict=True)
    return (
        [inputs.cut(first.kept_days) for inputs, _sizes in polished],
        sorted((first.first + day, size) for day, size in changes if day < first.kept_days),
    )


def _after(pasts: Sequence[Past], inputs: Sequence[Inputs]) -> list[Past]:
    return each(lambda pair: pair[0].after(pair[1]), list(zip(pasts, inputs, strict=True)))


def _infections(pasts: Sequence[Past]) -> list[int]:
    return [int(infections(past.tallies).sum()) for past in pasts]


def _digest(earlier: str, history: History, more: Sequence[bytes]) -> str:
    digest = hashlib.sha256(earlier.encode() + b"".join(more))
    for series in (*FORECAST_SERIES, Series.TESTS, Series.ISOLATION_INDEX, Series.ASYMPTOMATIC_SHARE):
        if track := history.tracks.get(series):
            digest.update(series.encode() + np.array([track.values, track.excluded, track.kept]).tobytes())
    return digest.hexdigest()
