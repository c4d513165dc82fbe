"""Asking which parameters a region's data determine."""

from app.domain.jobs import Job, Kind, Queue
from app.domain.laboratory.identifiability import IdentifyRequest
from app.domain.regions import Region
from app.services.comparisons import origin_of
from app.services.context import Context
from app.services.jobs import submit
from app.services.regions import find_region


def request_identifiability(
    context: Context,
    request: IdentifyRequest,
    idempotency_key: str | None = None,
    pinned: Region | None = None,
) -> Job:
    """`pinned` is the region as an earlier run saw it."""
    region = pinned or find_region(context, request.region)
    origin_of(region, request.as_of)
    request = request.model_copy(update={"region": region.code})
    queue = Queue.LONG if request.thorough else Queue.QUICK
    return submit(context, Kind.IDENTIFY, queue, request, [region], idempotency_key)
