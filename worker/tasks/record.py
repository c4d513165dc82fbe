"""A region's track record: a forecast from each week of the last year, scored beside the baseline."""

import hashlib
from datetime import date, timedelta

from app import __version__
from app.domain.calendar import SATURDAY, Period, days_between, period_of
from app.domain.errors import CannotForecastError
from app.domain.jobs import Job, Product
from app.domain.records import RECORD_HORIZON, RECORD_WEEKS, RecordRequest, RecordSummary, TrackRecord
from app.domain.regions import Region
from app.domain.requests import BACKTEST_RUNS, ModelRequest
from app.domain.results import Replay
from app.domain.series import FORECAST_SERIES, Vintage
from app.domain.text import _
from app.services.context import Context
from app.services.records import latest_record, read_record
from app.services.regions import seen_as_of
from app.services.runs import pack
from worker.numerics.data.fit_data import MIN_DAYS
from worker.numerics.summaries.scores import scores_side_by_side
from worker.tasks import Progress
from worker.tasks.backtest import Replayer


def run(context: Context, job: Job, progress: Progress) -> Product:
    region, request = job.regions[0], RecordRequest.model_validate(job.request)
    replayer = Replayer(context, [region])
    vintages, truth = replayer.inputs.vintages(region), replayer.truth(region)
    weeks = _week_ends(vintages)
    seen = {origin: _digest(region, vintages, origin) for origin in weeks[:-1]}
    replays = _still_valid(context, region, request, seen, replayer)
    wanted = [
        (region, origin, ModelRequest(model=model, horizon=RECORD_HORIZON, runs=BACKTEST_RUNS))
        for model, made in replays.items()
        for origin in sorted(seen.keys() - {one.origin for one in made})
    ]
    for model, replay in replayer.replays(wanted, Period.WEEK, progress):
        replay.series = [bands for bands in replay.series if bands.series in truth.series]
        replays[model].append(replay)
    if not any(replays.values()):
        raise (
            replayer.nothing_made()
            if wanted
            else CannotForecastError(_("A track record needs a month of data."))
        )
    replays = {model: sorted(made, key=lambda one: one.origin) for model, made in replays.items() if made}
    summary = RecordSummary(
        region=region,
        request=request,
        scores=scores_side_by_side(replays, {region.code: truth}),
        notes=replayer.notes,
        peers=list(replayer.peers.values()),
    )
    reported = {series: truth.weekly(series, weeks) for series in FORECAST_SERIES if series in truth.series}
    return Product(summary, pack(TrackRecord(**dict(summary), replays=replays, reported=reported, seen=seen)))


def _week_ends(vintages: list[Vintage]) -> list[date]:
    """On a fixed weekday, so that next week's record can keep this week's replays."""
    days = sorted({one.date for one in vintages if one.series in FORECAST_SERIES})
    if not days:
        return []
    last = days[-1] - timedelta(0 if period_of(days) is Period.WEEK else (days[-1].weekday() - SATURDAY) % 7)
    return [
        day
        for day in days_between(last - timedelta(weeks=RECORD_WEEKS), last, 7)
        if (day - days[0]).days >= MIN_DAYS
    ]


def _digest(region: Region, vintages: list[Vintage], origin: date) -> str:
    settings = (
        __version__,
        region.population,
        region.disease,
        [one for one in region.overrides if one.date <= origin],
        *(one for one in region.adopted if one.last <= origin),
    )
    return hashlib.sha256(repr((settings, seen_as_of(vintages, origin))).encode()).hexdigest()[:16]


def _still_valid(
    context: Context, region: Region, request: RecordRequest, seen: dict[date, str], replayer: Replayer
) -> dict[str, list[Replay]]:
    replays: dict[str, list[Replay]] = {model: [] for model in request.models}
    if run := latest_record(context, region)[0]:
        before = read_record(context, run)
        for model in replays.keys() & before.replays.keys():
            replays[model] = [
                one for one in before.replays[model] if seen.get(one.origin) == before.seen[one.origin]
            ]
        if any(replays.values()):
            replayer.notes += [note for note in before.notes if note not in replayer.notes]
            replayer.peers |= {peer.code: peer for peer in before.peers}
    return replays
