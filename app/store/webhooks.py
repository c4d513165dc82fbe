"""Webhooks, and the messages that wait for them."""

from datetime import UTC, datetime

from sqlalchemy import Connection, delete, insert, or_, select, update

from app.domain.accounts import Role
from app.domain.webhooks import Webhook, WebhookMessage, WebhookRequest
from app.store.database import clock
from app.store.message_columns import message_columns
from app.store.queries import every, first
from app.store.tables import accounts, messages, webhooks


def add(connection: Connection, account_id: int | None, request: WebhookRequest, secret: str) -> Webhook:
    query = insert(webhooks).values(
        account_id=account_id, request=request.model_dump(mode="json"), secret=secret
    )
    return every(connection, query.returning(webhooks), Webhook)[0]


def listed(connection: Connection) -> list[Webhook]:
    return every(connection, select(webhooks).order_by(webhooks.c.id), Webhook)


def active(connection: Connection) -> list[Webhook]:
    """Those whose owners could still add them."""
    allowed = or_(accounts.c.id.is_(None), ~accounts.c.disabled & (accounts.c.role != Role.VIEWER))
    return every(connection, select(webhooks).outerjoin(accounts).where(allowed), Webhook)


def remove(connection: Connection, number: int) -> None:
    connection.execute(delete(webhooks).where(webhooks.c.id == number))


def queue(connection: Connection, webhook_id: int, body: str) -> None:
    connection.execute(
        insert(messages).values(webhook_id=webhook_id, body=body, attempts=0, due=clock(connection))
    )


def next_due(connection: Connection) -> int | None:
    """Hooks that answer come first, so that one which hangs does not hold up the rest."""
    query = select(messages.c.id).join(webhooks).where(messages.c.due <= clock(connection))
    found: int | None = connection.scalar(
        query.order_by(webhooks.c.error.is_not(None), messages.c.id).limit(1)
    )
    return found


def claim(connection: Connection, number: int, seconds: float) -> tuple[WebhookMessage, str, str] | None:
    """With its address and its secret. If the sender dies, it is due again after `seconds`."""
    query = update(messages).where(messages.c.id == number, messages.c.due <= clock(connection))
    values = {"due": clock(connection) + seconds, "attempts": messages.c.attempts + 1}
    if message := first(connection, query.values(values).returning(messages), WebhookMessage):
        hook = connection.execute(select(webhooks).where(webhooks.c.id == message.webhook_id)).one()
        return message, hook.request["url"], hook.secret
    return None


def settle(
    connection: Connection, message: WebhookMessage, error: str | None, retry_seconds: float | None
) -> None:
    outcome = message_columns("error", error)
    if not error:
        outcome["delivered_at"] = datetime.now(UTC)
    connection.execute(update(webhooks).where(webhooks.c.id == message.webhook_id).values(outcome))
    this = messages.c.id == message.id
    if error and retry_seconds is not None:
        connection.execute(update(messages).where(this).values(due=clock(connection) + retry_seconds))
    else:
        connection.execute(delete(messages).where(this))
