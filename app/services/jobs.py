"""Asking for work, following it and cancelling it."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack

from pydantic import BaseModel

from app.domain.audit import Action
from app.domain.errors import (
    ConflictError,
    ForbiddenError,
    InvalidError,
    NotFoundError,
    TooManyError,
    UnavailableError,
)
from app.domain.jobs import Job, Kind, Priority, Queue, Status
from app.domain.paging import Page, Paging
from app.domain.regions import Region
from app.domain.text import _
from app.services.context import Context
from app.services.supervisor import Supervised
from app.store import audit, jobs, leases

POLL_SECONDS = 0.05
# More than a job's three crashes: a worker that dies this often is not getting as far as the job.
MAX_WORKER_DEATHS = 5

logger = logging.getLogger(__name__)


def submit(
    context: Context,
    kind: Kind,
    queue: Queue,
    request: BaseModel,
    regions: list[Region],
    idempotency_key: str | None = None,
    attachment: bytes | None = None,
) -> Job:
    """Queue a job on these regions as they are now. A key that was used before returns its job."""
    owner, most = context.actor.account_id, context.settings.queued_jobs
    # Each account has keys of its own.
    idempotency_key = idempotency_key and f"{owner or ''} {idempotency_key}"
    with context.database.writing(lock=f"jobs of {owner}") as connection:
        if idempotency_key and (earlier := jobs.by_key(connection, idempotency_key)):
            if (earlier.kind, earlier.request) != (kind, request.model_dump(mode="json")):
                raise InvalidError(_("This Idempotency-Key was already used for a different request."))
            return earlier
        if owner and jobs.unfinished_of(connection, owner) >= most:
            message = _("You have {most} jobs waiting or running, which is the limit; wait, or cancel one.")
            raise TooManyError(message.format(most=most), retry_seconds=10)
        job = jobs.add(connection, kind, queue, request, regions, Priority.ASKED_FOR, idempotency_key, owner)
        detail = " ".join([kind, *(one.code for one in regions)])
        audit.record(connection, context.actor, Action.RAN, f"jobs/{job.id}", detail)
        if attachment:
            jobs.attach(connection, job.id, attachment)
    logger.info("Queued a job", extra={"fields": {"job_id": job.id, "kind": kind}})
    wake(context, queue)
    return job


def wake(context: Context, queue: Queue) -> None:
    """Call after the commit. Without a live worker there is nobody to wake; the next one looks by itself."""
    if has_workers(context):
        context.broker.wake(queue)


def has_workers(context: Context, machine: str | None = None) -> bool:
    with context.database.connect() as connection:
        names = leases.live_workers(connection)
    return any(machine in (None, name.partition("@")[2]) for name in names)


def get_job(context: Context, number: int) -> Job:
    with context.database.connect() as connection:
        job = jobs.by_id(connection, number)
    if job is None:
        raise NotFoundError(_("There is no job {number}.").format(number=number))
    return job


def list_jobs(context: Context, paging: Paging, status: Status | None = None) -> Page[Job]:
    with context.database.connect() as connection:
        return jobs.listed(connection, status, paging)


def cancel_job(context: Context, number: int) -> Job:
    """One's own, or one that nobody asked for; an admin can cancel any."""
    if (owner := get_job(context, number).account_id) and not context.actor.owns(owner):
        raise ForbiddenError(
            _("Job {number} is someone else's; they or an admin can cancel it.").format(number=number)
        )
    with context.database.writing() as connection:
        if jobs.cancel(connection, number):
            audit.record(connection, context.actor, Action.CANCELLED, f"jobs/{number}")
    job = get_job(context, number)
    if job.status is not Status.CANCELLED:
        raise ConflictError(_("Job {number} has already ended.").format(number=number))
    return job


def wait_briefly(context: Context, job: Job, seconds: float = 5) -> Job:
    """The job as soon as it has ended, or as it is after `seconds`; at once if no worker is running."""
    deadline = time.monotonic() + seconds * has_workers(context)
    while not job.status.is_final and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)
        job = get_job(context, job.id)
    return job


def wait_for(context: Context, job: Job, on_progress: Callable[[Job], None]) -> Job:
    """Follow a job until it is done. Whenever no worker is running, one is started for this job alone."""
    own_worker = None
    with ExitStack() as stack:
        try:
            while not job.status.is_final:
                with context.database.connect() as connection:
                    if not own_worker and not leases.live_workers(connection, job.id):
                        own_worker = stack.enter_context(Supervised(context, job=job.id))
                if own_worker and own_worker.deaths >= MAX_WORKER_DEATHS:
                    raise UnavailableError(_("The worker does not start; its messages are above."))
                time.sleep(POLL_SECONDS)
                on_progress(job := get_job(context, job.id))
        except (KeyboardInterrupt, SystemExit, UnavailableError):
            with context.database.writing() as connection:
                jobs.cancel(connection, job.id)
            raise
    if job.status is not Status.DONE:
        raise InvalidError(job.error or _("The job was cancelled."))
    return job
