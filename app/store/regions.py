"""Regions and their settings."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, Connection, ScalarSelect, insert, select, true, update

from app.domain.regions import Region
from app.store.queries import every, first
from app.store.tables import regions

# Changes to regions and their data take turns, so that data versions become visible in order.
LOCK = "regions"


def id_of(code: str) -> ScalarSelect[int]:
    return select(regions.c.id).where(regions.c.code == code).scalar_subquery()


def among(codes: Collection[str] | None) -> ColumnElement[bool]:
    return true() if codes is None else regions.c.code.in_(codes)


def all_regions(connection: Connection, codes: Collection[str] | None = None) -> list[Region]:
    found = every(connection, select(regions).where(among(codes)), Region)
    return sorted(found, key=lambda region: region.code)


def by_code(connection: Connection, code: str) -> Region | None:
    # Postgres refuses to compare text with a NUL in it; no stored code has one.
    return None if "\0" in code else first(connection, select(regions).where(regions.c.code == code), Region)


def save(connection: Connection, region: Region) -> None:
    values = region.model_dump() | region.model_dump(mode="json", include={"capacities", "ages", "overrides"})
    if not connection.execute(update(regions).where(regions.c.code == region.code).values(values)).rowcount:
        connection.execute(insert(regions).values(values))
