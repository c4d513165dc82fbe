"""Asking for backtests and reading them."""

from collections.abc import Iterator

from app.domain.errors import InvalidError, TooLargeError
from app.domain.jobs import Job, Kind, Queue, Run
from app.domain.requests import BacktestRequest
from app.domain.results import BacktestSummary, Replay, Row
from app.domain.text import _, count
from app.services.agents import admit
from app.services.context import Context
from app.services.jobs import submit
from app.services.regions import find_region, list_regions
from app.services.runs import documents

MAX_FORECAST_DATES = 250_000


def request_backtest(context: Context, request: BacktestRequest, idempotency_key: str | None = None) -> Job:
    named = {region.code: region for region in (find_region(context, name) for name in request.regions)}
    regions = list(named.values()) or list_regions(context)
    if not regions:
        raise InvalidError(_("There are no regions to backtest; import a file first."))
    dates = len(regions) * len(request.origins) * -(-request.horizon // request.period.days)
    if dates > MAX_FORECAST_DATES:
        message = _(
            "Regions times origins times dates is {dates}, and the limit is {most}; split the backtest."
        )
        raise TooLargeError(message.format(dates=count(dates), most=count(MAX_FORECAST_DATES)))
    if len(regions) == 1:
        admit(context, regions[0], request, request.last)
    return submit(context, Kind.BACKTEST, Queue.LONG, request, regions, idempotency_key)


def backtest_rows(context: Context, run: Run) -> Iterator[Row]:
    model = BacktestSummary.model_validate(run.summary).request.model
    for replay in map(Replay.model_validate_json, documents(context, run)):
        for bands in replay.series:
            yield from bands.rows(replay.region, model, replay.origin)
