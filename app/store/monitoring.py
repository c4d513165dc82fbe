"""Counts of jobs and workers. Each queue has an entry, even if it is 0."""

from datetime import UTC, datetime
from itertools import product

from sqlalchemy import Connection, func, select

from app.domain.jobs import Queue, Status
from app.store.database import clock
from app.store.tables import jobs, workers


def job_counts(connection: Connection) -> dict[tuple[Queue, Status], int]:
    rows = connection.execute(
        select(jobs.c.queue, jobs.c.status, func.count()).group_by(jobs.c.queue, jobs.c.status)
    )
    return dict.fromkeys(product(Queue, Status), 0) | {
        (Queue(queue), Status(status)): count for queue, status, count in rows
    }


def longest_waits(connection: Connection) -> dict[Queue, float]:
    query = (
        select(jobs.c.queue, func.min(jobs.c.created_at))
        .where(jobs.c.status == Status.QUEUED)
        .group_by(jobs.c.queue)
    )
    waits = {
        Queue(queue): (datetime.now(UTC) - since).total_seconds()
        for queue, since in connection.execute(query)
    }
    return dict.fromkeys(Queue, 0.0) | waits


def worker_counts(connection: Connection) -> dict[Queue, int]:
    query = (
        select(workers.c.queue, func.count())
        .where(workers.c.alive_until > clock(connection))
        .group_by(workers.c.queue)
    )
    return dict.fromkeys(Queue, 0) | {Queue(queue): count for queue, count in connection.execute(query)}
