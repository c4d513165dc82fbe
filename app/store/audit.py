"""The audit trail. There is no way here to change or remove an event."""

from datetime import UTC, datetime

from sqlalchemy import Connection, insert, select

from app.domain.accounts import Actor
from app.domain.audit import Action, Event
from app.domain.messages import Message
from app.domain.paging import Page, Paging
from app.domain.stored_messages import verbatim
from app.domain.text import shortened
from app.store.message_columns import message_columns
from app.store.queries import paged
from app.store.tables import events


def record(connection: Connection, actor: Actor, action: Action, subject: str, detail: str = "") -> None:
    name = actor.name if isinstance(actor.name, Message) else verbatim(actor.name)
    values = {"account_id": actor.account_id, "action": action, "subject": subject}
    values |= message_columns("actor", name)
    connection.execute(insert(events).values(**values, at=datetime.now(UTC), detail=shortened(detail, 2_000)))


def listed(connection: Connection, paging: Paging, actor: str | None, action: Action | None) -> Page[Event]:
    wanted = {name: value for name, value in (("actor", actor), ("action", action)) if value}
    return paged(connection, select(events).filter_by(**wanted).order_by(events.c.id.desc()), Event, paging)
