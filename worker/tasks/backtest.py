"""Forecasts from past origins, each on the data known then, and their scores."""

from app.domain.errors import CannotForecastError
from app.domain.jobs import Job, Product
from app.domain.notes import Caveat, Note
from app.domain.requests import BacktestRequest
from app.domain.results import BacktestSummary, Failure, Replay
from app.domain.series import known_by
from app.domain.text import _, full_date
from app.services.context import Context
from app.services.regions import vintages_of
from app.services.runs import pack
from worker.numerics.bands import forecast_bands
from worker.numerics.models import run_model
from worker.numerics.scores import Scoreboard, Truth
from worker.tasks import Progress
from worker.tasks.forecast import history_as_of


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = BacktestRequest.model_validate(job.request)
    origins, scoreboard = request.origins, Scoreboard()
    packed: list[bytes] = []
    failures: list[Failure] = []
    notes = [Note(code=Caveat.SYNTHETIC)] if any(region.synthetic for region in job.regions) else []
    notes += [Note(code=Caveat.HINDSIGHT)] if any(region.overrides for region in job.regions) else []

    def report(share: float) -> None:
        progress((len(packed) + len(failures) + share) / (len(job.regions) * len(origins)))

    for region in job.regions:
        vintages = vintages_of(context, region)
        excluded = {(one.series, one.date) for one in region.overrides if one.action == "exclude"}
        truth = Truth([one for one in known_by(vintages, None) if one[:2] not in excluded])
        for origin in origins:
            report(0)
            try:
                history, caveats = history_as_of(region, vintages, origin)
                task, projection = run_model(history, request, report)
            except CannotForecastError as error:
                failures.append(Failure(region=region.code, origin=origin, reason=str(error)))
                continue
            bands = forecast_bands(task, projection, request.horizon, request.period)
            packed.append(pack(Replay(region=region.code, origin=origin, series=bands)))
            scoreboard.add(origin, bands, truth)
            notes += [note for note in caveats if note not in notes]
    if not packed:
        message = _("No origin could be forecast; for {region} on {day}: {reason}")
        first = failures[0]
        raise CannotForecastError(
            message.format(region=first.region, day=full_date(first.origin), reason=first.reason)
        )
    summary = BacktestSummary(
        request=request, forecasts=len(packed), failures=failures, scores=scoreboard.scores(), notes=notes
    )
    return Product(summary, b"".join(packed))
