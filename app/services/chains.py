"""Chains, and timelines of which regions lead."""

from collections.abc import Sequence
from math import log

from app.domain.errors import InvalidError
from app.domain.jobs import Job, Kind, Queue
from app.domain.laboratory.chains import MAX_COMPARED, ChainRequest, TimelineRequest
from app.domain.regions import Region
from app.domain.text import _, quoted
from app.services.context import Context
from app.services.forecasts import population_of
from app.services.jobs import submit
from app.services.regions import find_region, list_regions


def request_chain(context: Context, request: ChainRequest, idempotency_key: str | None = None) -> Job:
    region, *bases = regions = _found(context, request.region, request.bases)
    request = request.model_copy(update={"region": region.code, "bases": tuple(one.code for one in bases)})
    return submit(
        context, Kind.CHAIN, Queue.QUICK if bases else Queue.LONG, request, regions, idempotency_key
    )


def request_timeline(context: Context, request: TimelineRequest, idempotency_key: str | None = None) -> Job:
    region, *among = regions = _found(context, request.region, request.among)
    request = request.model_copy(update={"region": region.code, "among": tuple(one.code for one in among)})
    return submit(context, Kind.CHAIN_TIMELINE, Queue.LONG, request, regions, idempotency_key)


def comparable(context: Context, region: Region) -> list[Region]:
    """The others with its disease; of very many, those of the nearest population."""
    alike = [
        one
        for one in list_regions(context)
        if one.code != region.code and one.population and _kind(one) == _kind(region)
    ]
    alike.sort(key=lambda one: abs(log(population_of(one) / population_of(region))))
    return alike[:MAX_COMPARED]


def _found(context: Context, wanted: str, others: Sequence[str]) -> list[Region]:
    regions = [find_region(context, name) for name in (wanted, *others)]
    if len({one.code for one in regions}) < len(regions):
        raise InvalidError(_("A region is named twice; it cannot be its own base, or count as two."))
    for one in regions:
        population_of(one)
        if _kind(one) != _kind(regions[0]):
            message = _(
                "{name} cannot join this chain: it has another disease, or only one of them is synthetic."
            )
            raise InvalidError(message.format(name=quoted(one.name)))
    return regions


def _kind(region: Region) -> tuple[str, bool]:
    return region.disease, region.synthetic
