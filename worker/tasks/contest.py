"""Another team's forecasts, scored beside ours and the baseline's on the same tasks."""

from app.domain.calendar import Period
from app.domain.errors import CannotForecastError
from app.domain.jobs import Job, Product
from app.domain.models import REFERENCE_MODEL
from app.domain.records import Contest, ContestRequest
from app.domain.requests import BACKTEST_RUNS, ModelRequest
from app.domain.results import Replay
from app.domain.text import _
from app.services.context import Context
from app.services.runs import attached, pack
from worker.numerics.summaries.scores import scores_side_by_side
from worker.tasks import Progress
from worker.tasks.backtest import Replayer


def run(context: Context, job: Job, progress: Progress) -> Product:
    request, regions = ContestRequest.model_validate(job.request), {one.code: one for one in job.regions}
    theirs, replayer = (
        list(map(Replay.model_validate_json, attached(context, job))),
        Replayer(context, job.regions),
    )
    ours: dict[str, list[Replay]] = {request.model: [], REFERENCE_MODEL: []}
    horizon = max((bands.dates[-1] - one.origin).days for one in theirs for bands in one.series)
    requests = [ModelRequest(model=model, horizon=horizon, runs=BACKTEST_RUNS) for model in ours]
    wanted = [(regions[one.region], one.origin, settings) for one in theirs for settings in requests]
    for model, replay in replayer.replays(wanted, Period.WEEK, progress):
        ours[model].append(replay)
    if not all(ours.values()):
        raise replayer.nothing_made()
    scores = scores_side_by_side(
        {request.team: theirs} | ours, {code: replayer.truth(one) for code, one in regions.items()}
    )
    if not scores[request.team]:
        message = _(
            "None of their weeks has been reported here yet, or their weeks end on another day than ours."
        )
        raise CannotForecastError(message)
    contest = Contest(
        request=request,
        scores=scores,
        notes=replayer.notes,
        failures=replayer.failures,
        peers=list(replayer.peers.values()),
    )
    return Product(contest, pack(contest))
