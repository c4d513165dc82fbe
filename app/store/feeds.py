"""Feeds and when each is due."""

from sqlalchemy import Connection, delete, insert, select, update

from app.domain.intake.feeds import Feed, FeedRequest, FeedState
from app.domain.stored_messages import FOR_STORAGE
from app.store.database import clock
from app.store.queries import every, first
from app.store.tables import feeds


def add(connection: Connection, request: FeedRequest) -> Feed:
    query = insert(feeds).values(request=request.model_dump(mode="json"), state={}, due=clock(connection))
    return every(connection, query.returning(feeds), Feed)[0]


def all_feeds(connection: Connection) -> list[Feed]:
    return every(connection, select(feeds).order_by(feeds.c.id), Feed)


def by_id(connection: Connection, number: int) -> Feed | None:
    return first(connection, select(feeds).where(feeds.c.id == number), Feed)


def remove(connection: Connection, number: int) -> None:
    connection.execute(delete(feeds).where(feeds.c.id == number))


def next_due(connection: Connection) -> int | None:
    query = select(feeds.c.id).where(feeds.c.due <= clock(connection)).order_by(feeds.c.due).limit(1)
    number: int | None = connection.scalar(query)
    return number


def claim(connection: Connection, number: int, seconds: float) -> Feed | None:
    """Only one caller gets a feed that is due. If that one dies, it is due again after `seconds`."""
    query = update(feeds).where(feeds.c.id == number, feeds.c.due <= clock(connection))
    return first(connection, query.values(due=clock(connection) + seconds).returning(feeds), Feed)


def save(connection: Connection, number: int, state: FeedState, seconds: float) -> Feed | None:
    values = {"state": state.model_dump(mode="json", context=FOR_STORAGE), "due": clock(connection) + seconds}
    return first(connection, update(feeds).where(feeds.c.id == number).values(values).returning(feeds), Feed)
