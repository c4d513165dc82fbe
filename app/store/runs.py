"""Stored results. They are written once and never changed."""

import hashlib
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Select, func, insert, select

from app import __version__
from app.domain.jobs import Job, Kind, Product, Run
from app.domain.paging import Page, Paging
from app.store.queries import first, paged
from app.store.regions import id_of
from app.store.tables import regions, runs

_COLUMNS = [runs.c[name] for name in Run.model_fields]


def add(connection: Connection, job: Job, product: Product) -> None:
    summary = product.summary.model_dump_json()
    connection.execute(
        insert(runs).values(
            id=job.id,
            kind=job.kind,
            region_id=id_of(job.regions[0].code) if len(job.regions) == 1 else None,
            revision=job.regions[0].revision if product.current else None,
            standard=product.standard,
            created_at=datetime.now(UTC),
            code_version=__version__,
            digest=hashlib.sha256(summary.encode() + product.body).hexdigest()[:32],
            summary=product.summary.model_dump(mode="json"),
            body=product.body,
        )
    )


def by_id(connection: Connection, kind: Kind, number: int) -> Run | None:
    return first(connection, select(*_COLUMNS).where(runs.c.id == number, runs.c.kind == kind), Run)


def body(connection: Connection, number: int) -> bytes:
    return bytes(connection.execute(select(runs.c.body).where(runs.c.id == number)).scalar_one())


def listed(connection: Connection, kind: Kind, code: str | None, paging: Paging) -> Page[Run]:
    query: Select[Any] = select(*_COLUMNS).where(runs.c.kind == kind).order_by(runs.c.id.desc())
    return paged(connection, query.where(runs.c.region_id == id_of(code)) if code else query, Run, paging)


def latest(connection: Connection, code: str | None = None) -> dict[str, Run]:
    """By region's code, its forecast from the newest data; among those, one with the default settings."""
    other = runs.alias()
    best = (
        select(other.c.id)
        .where(other.c.region_id == regions.c.id, other.c.revision.is_not(None))
        .order_by(other.c.revision.desc(), other.c.standard.desc(), other.c.id.desc())
        .limit(1)
        .correlate(regions)
        .scalar_subquery()
    )
    query = select(regions.c.code, *_COLUMNS).join_from(regions, runs, runs.c.id == best)
    rows = connection.execute(query if code is None else query.where(regions.c.code == code)).mappings()
    return {row["code"]: Run.model_validate(dict(row)) for row in rows}


def newest_by_region(connection: Connection, kind: Kind, code: str | None = None) -> dict[str, Run]:
    newest = select(func.max(runs.c.id)).where(runs.c.kind == kind).group_by(runs.c.region_id)
    newest = newest if code is None else newest.where(runs.c.region_id == id_of(code))
    query = select(regions.c.code, *_COLUMNS).join_from(regions, runs).where(runs.c.id.in_(newest))
    return {row["code"]: Run.model_validate(dict(row)) for row in connection.execute(query).mappings()}


def standard_before(connection: Connection, code: str, revision: int) -> Run | None:
    """The last forecast with the default settings from an earlier state of the region."""
    query = select(*_COLUMNS).where(
        runs.c.region_id == id_of(code), runs.c.standard, runs.c.revision < revision
    )
    return first(connection, query.order_by(runs.c.revision.desc(), runs.c.id.desc()).limit(1), Run)
