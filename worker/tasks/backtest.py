"""Forecasts from past origins, each on the data known then, and their scores."""

from collections.abc import Iterator, Sequence
from datetime import date

from app.domain.calendar import Period
from app.domain.errors import CannotForecastError
from app.domain.jobs import Job, Product
from app.domain.notes import Caveat, Note
from app.domain.regions import Region
from app.domain.requests import BacktestRequest, ModelRequest
from app.domain.results import BacktestSummary, Failure, Replay
from app.domain.series import known_by
from app.domain.text import _, full_date
from app.services.context import Context
from app.services.runs import pack
from worker.numerics.summaries.bands import forecast_bands
from worker.numerics.summaries.scores import Scoreboard, Truth
from worker.tasks import Progress
from worker.tasks.inputs import Inputs


class Replayer:
    """Replays regions, and keeps what a reader of the scores should know."""

    def __init__(self, context: Context, regions: Sequence[Region]) -> None:
        self.inputs = Inputs(context, regions)
        self.failures: list[Failure] = []
        self.notes = [Note(code=Caveat.SYNTHETIC)] * any(region.synthetic for region in regions)
        self.notes += [Note(code=Caveat.HINDSIGHT)] * any(region.overrides for region in regions)
        self.peers: dict[str, Region] = {}

    def truth(self, region: Region) -> Truth:
        excluded = {(one.series, one.date) for one in region.overrides if one.action == "exclude"}
        return Truth([one for one in known_by(self.inputs.vintages(region), None) if one[:2] not in excluded])

    def replays(
        self, wanted: Sequence[tuple[Region, date, ModelRequest]], period: Period, progress: Progress
    ) -> Iterator[tuple[str, Replay]]:
        """Each with its model. Those that fail are in `failures`."""
        pools = {
            one.code: self.inputs.neighbours(one)[:1] for one in {region for region, _day, _request in wanted}
        }
        # Regions of one pool and origin share most of their work.
        ordered = sorted(wanted, key=lambda one: ([peer.code for peer in pools[one[0].code]], one[1]))
        done = 0

        def report(share: float) -> None:
            progress((done + share) / len(wanted))

        for done, (region, origin, request) in enumerate(ordered):  # noqa: B007
            report(0)
            try:
                made = self.inputs.forecast(region, origin, request, report)
                bands = forecast_bands(made.task, made.projection, request.horizon, period)
            except CannotForecastError as error:
                self.failures.append(Failure(region=region.code, origin=origin, reason=str(error)))
                continue
            failed = [note for note in made.projection.notes if note.code is Caveat.MEMBER_FAILED]
            self.notes += [note for note in (*made.notes, *failed) if note not in self.notes]
            self.peers |= {peer.code: peer for peer in made.peers}
            yield request.model, Replay(region=region.code, origin=origin, series=bands)

    def nothing_made(self) -> CannotForecastError:
        message, first = _("No origin could be forecast; for {region} on {day}: {reason}"), self.failures[0]
        return CannotForecastError(
            message.format(region=first.region, day=full_date(first.origin), reason=first.reason)
        )


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = BacktestRequest.model_validate(job.request)
    replayer, scoreboard, packed = Replayer(context, job.regions), Scoreboard(), {}
    truths = {region.code: replayer.truth(region) for region in job.regions}
    wanted = [(region, origin, request) for region in job.regions for origin in request.origins]
    for _model, replay in replayer.replays(wanted, request.period, progress):
        packed[replay.region, replay.origin] = pack(replay)
        scoreboard.add(replay.origin, replay.series, truths[replay.region])
    if not packed:
        raise replayer.nothing_made()
    summary = BacktestSummary(
        request=request,
        forecasts=len(packed),
        failures=replayer.failures,
        scores=scoreboard.scores(),
        notes=replayer.notes,
        peers=[peer for code, peer in replayer.peers.items() if code not in truths],
    )
    return Product(summary, b"".join(packed.get((region.code, day), b"") for region, day, _request in wanted))
