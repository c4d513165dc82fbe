"""The names under which people keep comparisons."""

from sqlalchemy import Connection, delete, insert, select

from app.domain.paging import Page, Paging
from app.domain.planning.plans import SavedComparison
from app.store.queries import paged
from app.store.tables import runs, saved_comparisons


def put(connection: Connection, entry: SavedComparison) -> None:
    remove(connection, entry.id)
    connection.execute(insert(saved_comparisons).values(id=entry.id, name=entry.name))


def remove(connection: Connection, number: int) -> None:
    connection.execute(delete(saved_comparisons).where(saved_comparisons.c.id == number))


def name_of(connection: Connection, number: int) -> str | None:
    name: str | None = connection.scalar(
        select(saved_comparisons.c.name).where(saved_comparisons.c.id == number)
    )
    return name


def listed(connection: Connection, paging: Paging) -> Page[SavedComparison]:
    pinned = (runs.c.summary["region"].label("region"), runs.c.summary["origin"].as_string().label("origin"))
    query = select(saved_comparisons, *pinned).join(runs).order_by(saved_comparisons.c.id.desc())
    return paged(connection, query, SavedComparison, paging)
