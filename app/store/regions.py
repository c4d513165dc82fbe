"""Regions and their settings."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, Connection, ScalarSelect, bindparam, insert, select, true, update

from app.domain.regions import Region
from app.store.queries import every, first
from app.store.tables import region_states, regions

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
    """Also keeps this state of the region, which makes a new inputs version."""
    values = region.model_dump() | region.model_dump(mode="json", include={"capacities", "ages", "overrides"})
    if not connection.execute(update(regions).where(regions.c.code == region.code).values(values)).rowcount:
        connection.execute(insert(regions).values(values))
    state = region.model_dump(mode="json")
    connection.execute(insert(region_states).values(region_id=id_of(region.code), state=state))


def note_changed_peers(connection: Connection, codes: Collection[str], inputs_version: int) -> None:
    """These regions' forecasts from before `inputs_version` are outdated."""
    if codes:
        query = update(regions).where(regions.c.code == bindparam("wanted"))
        connection.execute(
            query.values(peers_changed_in=inputs_version), [{"wanted": code} for code in codes]
        )


def peers_changed_in(connection: Connection, codes: Collection[str] | None) -> dict[str, int]:
    """By code, the inputs version in which each region's peers last changed."""
    rows = connection.execute(select(regions.c.code, regions.c.peers_changed_in).where(among(codes)))
    return dict(rows.all())
