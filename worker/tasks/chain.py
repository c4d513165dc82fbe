"""One region's next checkpoint, and its cases until then, from its bases."""

from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from app.domain.calendar import days_between
from app.domain.jobs import Job, Product
from app.domain.laboratory.chains import Chain, ChainRequest, ChainSummary
from app.domain.requests import LONGEST_HORIZON
from app.domain.results import LEVELS, Curve
from app.domain.series import Series
from app.services.chains import comparable
from app.services.context import Context
from app.services.pins import pinned_regions
from app.services.regions import vintages_of
from app.services.runs import pack
from worker.numerics.arrays import Floats
from worker.numerics.data.fit_data import clean_history
from worker.numerics.laboratory.chains.tallies import THESIS_SIR_SLIP_DAYS, Totals, early_sir, tallies
from worker.numerics.models.cir.paths import simulated_cases, thesis_totals
from worker.numerics.models.cir.prediction import attempt, furthest, middle, predict, usual_level
from worker.numerics.summaries.bands import DECIMALS
from worker.numerics.summaries.outlook import OUTLOOK_DAYS
from worker.tasks import Progress
from worker.tasks.chain_timeline import see, see_all, suggested_bases
from worker.tasks.inputs import history_as_of

RUNS = 2_000
DAYS_BEFORE_FIRST_CHECKPOINT = 14


def run(context: Context, job: Job, progress: Progress) -> Product:
    request, region = ChainRequest.model_validate(job.request), job.regions[0]
    target = see(context, region, request)
    course, level = target.course, request.level or usual_level(target.course)
    bases = [see(context, one, request, target) for one in job.regions[1:]] or suggested_bases(
        target,
        see_all(context, comparable(region, pinned_regions(context, job)), request, target, progress),
        level,
    )
    midpoints, each = request.strategy == 2, [[one.course] for one in bases]
    groups = [[one.course for one in bases]] if request.strategy == 3 else each
    schedule = middle([predict(course, group, level, midpoints) for group in groups])
    totals = Totals.of(region.name, target.history)
    origin = min(schedule.values()) - timedelta(1) if request.retrospective else course.end
    if request.retrospective:
        days = min((schedule[level] - origin).days - 1, LONGEST_HORIZON)
        paths = thesis_totals(totals.cases[totals.index(origin)], schedule, days)[None]
    else:
        days = min(max((schedule[level] - origin).days, OUTLOOK_DAYS), LONGEST_HORIZON)
        counted = replace(target.history, tracks={Series.CASES: target.history.tracks[Series.CASES]})
        usable = clean_history(counted)
        target = replace(target, notes=[*target.notes, *usable.notes])
        paths = totals.cases[-1] + simulated_cases(
            usable.reports[Series.CASES],
            course.total,
            [furthest(course, group, level, midpoints) for group in groups],
            (RUNS, days),
            target.history.population,
            np.random.default_rng(request.seed),
        ).cumsum(axis=1)
    summary = ChainSummary(
        request=request,
        target=target.link(target),
        origin=origin,
        data_end=course.end,
        level=level,
        predicted=dict(list(schedule.items())[1:]),
        notes=target.notes,
    )
    links = []
    for base in bases:
        alone, problem = attempt(partial(predict, course, [base.course], level, midpoints))
        links.append(
            base.link(target).model_copy(
                update={"predicted": alone[level] if alone else None, "problem": problem}
            )
        )
    first = course.checkpoints[max(course.checkpoints)].date - timedelta(DAYS_BEFORE_FIRST_CHECKPOINT)
    latest = Totals.of(region.name, history_as_of(region, vintages_of(context, region), None)[0])
    lacking, hindsight = totals.lacking(origin), request.retrospective
    sir = None if lacking else early_sir(totals, course, THESIS_SIR_SLIP_DAYS * hindsight)
    paths = paths.clip(max=target.history.population)
    chain = Chain(
        **dict(summary),
        bases=links,
        growth=_growth(course.growth, first, course.end),
        tallies=tallies(
            totals, latest, paths, (first, origin), sir, (0.5,) if hindsight else LEVELS, hindsight
        ),
        lag_days=round(totals.lag(origin), DECIMALS),
        lacking=lacking,
        early_sir=sir,
    )
    return Product(summary, pack(chain))


def _growth(growth: Floats, first: date, end: date) -> Curve:
    by_day = zip(days_between(end - timedelta(len(growth) - 1), end), growth.round(DECIMALS), strict=True)
    known = {day: value for day, value in by_day if day >= first and np.isfinite(value)}
    return Curve(dates=list(known), values=list(known.values()))
