"""Registering feeds, and finding those that are due."""

from contextlib import suppress
from pathlib import Path

from app.domain.audit import Action
from app.domain.errors import InvalidError, NotFoundError, TooLargeError
from app.domain.intake.feeds import MAX_FEEDS, Feed, FeedRequest
from app.domain.text import _, quoted
from app.ingest.feeds.url_policy import check_literal
from app.services.context import Context
from app.store import audit, feeds

# Longer than a download and an import can take.
CLAIM_SECONDS = 900


def add_feed(context: Context, request: FeedRequest, any_folder: bool = False) -> Feed:
    """It is due at once. `any_folder` is for the operator's own command."""
    request = request.resolved()
    if request.url:
        source = check_literal(request.url, context.settings.feed_hosts)
    else:
        source = str(_watchable(context, str(request.folder), any_folder))
        request = request.model_copy(update={"folder": source})
    with context.database.writing(lock="feeds") as connection:
        if len(feeds.all_feeds(connection)) >= MAX_FEEDS:
            raise TooLargeError(_("There can be {most} feeds; remove one.").format(most=MAX_FEEDS))
        feed = feeds.add(connection, request)
        audit.record(connection, context.actor, Action.ADDED, f"feeds/{feed.id}", source)
    return feed


def _watchable(context: Context, given: str, any_folder: bool) -> Path:
    root = context.settings.feed_root.resolve()
    folder = (Path(given).expanduser() if any_folder else root / given).resolve()
    if not any_folder:
        if not folder.is_relative_to(root):
            message = _("From here, only folders below {root} can be watched; the command takes any.")
            raise InvalidError(message.format(root=root))
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        if folder.is_dir():
            return folder
    raise InvalidError(_("There is no folder {folder}.").format(folder=quoted(str(folder))))


def list_feeds(context: Context) -> list[Feed]:
    with context.database.connect() as connection:
        return feeds.all_feeds(connection)


def get_feed(context: Context, number: int) -> Feed:
    with context.database.connect() as connection:
        feed = feeds.by_id(connection, number)
    if feed is None:
        raise NotFoundError(_("There is no feed {number}.").format(number=number))
    return feed


def remove_feed(context: Context, number: int) -> None:
    """What it imported stays."""
    get_feed(context, number)
    with context.database.writing() as connection:
        feeds.remove(connection, number)
        audit.record(connection, context.actor, Action.REMOVED, f"feeds/{number}")


def claim_due(context: Context) -> Feed | None:
    with context.database.connect() as connection:
        number = feeds.next_due(connection)
    if number is None:
        return None
    with context.database.writing() as connection:
        return feeds.claim(connection, number, CLAIM_SECONDS)
