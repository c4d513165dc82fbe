"""The one way in which a page, a route or a command asks for a job."""

import logging

from app.domain.audit import Action
from app.domain.errors import InvalidError, TooManyError
from app.domain.jobs import Job, Priority
from app.domain.regions import Region
from app.domain.text import _
from app.services.context import Context
from app.services.job_spec import JobSpec, Request, Result
from app.services.jobs import wake
from app.store import audit, jobs

logger = logging.getLogger(__name__)


def submit(
    context: Context,
    spec: JobSpec[Request, Result],
    request: Request,
    idempotency_key: str | None = None,
    *,
    regions: list[Region] | None = None,
    attachment: bytes | None = None,
) -> Job:
    """Check a request and queue its job. A key that was used before returns its job.

    The job is pinned to the request's regions as they are now, unless `regions` gives them, as an earlier run
    saw them for instance. `attachment` is input that is too large for the request.
    """
    if regions is None:
        regions = spec.regions(context, request)
    if getattr(request, "region", None):
        # A region can be asked for by its name, which may change.
        request = request.model_copy(update={"region": regions[0].code})
    request = spec.prepare(context, request, regions)
    queue = spec.queue_for(request)
    owner = context.actor.account_id
    most = context.settings.queued_jobs
    # Each account has keys of its own.
    idempotency_key = idempotency_key and f"{owner or ''} {idempotency_key}"
    with context.database.writing(lock=f"jobs of {owner}") as connection:
        if idempotency_key and (earlier := jobs.by_key(connection, idempotency_key)):
            if (earlier.kind, earlier.request) != (spec.kind, request.model_dump(mode="json")):
                raise InvalidError(_("This Idempotency-Key was already used for a different request."))
            return earlier
        if owner and jobs.unfinished_of(connection, owner) >= most:
            message = _("You have {most} jobs waiting or running, which is the limit; wait, or cancel one.")
            raise TooManyError(message.format(most=most), retry_seconds=10)
        job = jobs.add(
            connection, spec.kind, queue, request, regions, Priority.ASKED_FOR, idempotency_key, owner
        )
        detail = " ".join([spec.kind, *(region.code for region in regions)])
        audit.record(connection, context.actor, Action.RAN, f"jobs/{job.id}", detail)
        if attachment:
            jobs.attach(connection, job.id, attachment)
    logger.info("Queued a job", extra={"fields": {"job_id": job.id, "kind": spec.kind}})
    wake(context, queue)
    return job
