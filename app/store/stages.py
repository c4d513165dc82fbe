"""Finished stages of calibrations, each under a digest of all that it depends on. They can be made again."""

from sqlalchemy import Connection, delete, func, insert, select

from app.store.regions import id_of
from app.store.tables import stages


def get(connection: Connection, code: str, key: str) -> str | None:
    found: str | None = connection.scalar(
        select(stages.c.body).where(stages.c.region_id == id_of(code), stages.c.key == key)
    )
    return found


def put(connection: Connection, code: str, key: str, body: str) -> None:
    connection.execute(delete(stages).where(stages.c.region_id == id_of(code), stages.c.key == key))
    connection.execute(insert(stages).values(region_id=id_of(code), key=key, body=body))


def count(connection: Connection, code: str) -> int:
    return connection.scalar(select(func.count()).where(stages.c.region_id == id_of(code))) or 0
