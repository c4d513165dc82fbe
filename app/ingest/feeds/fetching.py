"""Downloads a feed, or posts to a webhook, within limits of time and size."""

import http.client
import time
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import SplitResult, urljoin

from app.domain.errors import InvalidError
from app.domain.intake.limits import check_size
from app.domain.text import _, quoted
from app.ingest.feeds.connection import request
from app.ingest.feeds.url_policy import checked_url

# Assumptions.
MAX_SECONDS = 120.0  # for a download, with its redirects
MAX_REDIRECTS = 5
POST_SECONDS = 10

_REDIRECT_STATUSES = (
    HTTPStatus.MOVED_PERMANENTLY,
    HTTPStatus.FOUND,
    HTTPStatus.SEE_OTHER,
    HTTPStatus.TEMPORARY_REDIRECT,
    HTTPStatus.PERMANENT_REDIRECT,
)
# A host name or a header that cannot be encoded gives a ValueError.
_CONNECTION_ERRORS = (OSError, http.client.HTTPException, ValueError)
_CHUNK_BYTES = 1 << 20
_MAX_DIGITS_OF_WAIT = 9  # that are read of Retry-After


class FetchError(InvalidError):
    """A server could not be read. `retry_seconds` is how long it asked us to wait, or 0."""

    def __init__(self, message: str, retry_seconds: int = 0) -> None:
        super().__init__(message)
        self.retry_seconds = retry_seconds


@dataclass(frozen=True)
class Download:
    """A response's body, and the headers with which to ask next time whether it has changed."""

    content: bytes
    etag: str | None
    last_modified: str | None


def fetch(url: str, etag: str | None, last_modified: str | None, allowed: str) -> Download | None:
    """Downloads a file, or gives None if the server says that it has not changed since the last download.

    `allowed` lists the private hosts and networks that may be reached. Every redirect is checked against it.
    """
    deadline = time.monotonic() + MAX_SECONDS
    parts = checked_url(url)
    # The reader unpacks gzip, within its own limits.
    headers = {"Accept-Encoding": "gzip"}
    if etag:
        headers["If-None-Match"] = etag
    if last_modified:
        headers["If-Modified-Since"] = last_modified
    for _attempt in range(MAX_REDIRECTS + 1):
        try:
            with request(parts, headers, allowed, deadline) as response:
                if response.status not in _REDIRECT_STATUSES:
                    return _download(response, parts, deadline)
                location = response.getheader("Location", "")
        except _CONNECTION_ERRORS as error:
            _check_deadline(deadline)
            raise _unreachable(parts, error) from None
        parts = _redirected(parts, location)
    raise FetchError(_("The address redirects more than {most} times.").format(most=MAX_REDIRECTS))


def post(url: str, body: bytes, headers: dict[str, str], allowed: str) -> None:
    """Sends JSON, and raises unless the server accepts it. It follows no redirect and reads no body."""
    parts = checked_url(url)
    headers = headers | {"Content-Type": "application/json"}
    try:
        with request(parts, headers, allowed, time.monotonic() + POST_SECONDS, body) as response:
            status = response.status
    except _CONNECTION_ERRORS as error:
        raise _unreachable(parts, error) from None
    if not HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
        raise _refused(parts, status)


def _redirected(parts: SplitResult, location: str) -> SplitResult:
    # One that cannot be parsed stays as it is, and is refused by the check.
    with suppress(ValueError):
        location = urljoin(parts.geturl(), location)
    following = checked_url(location)
    if parts.scheme == "https" and following.scheme == "http":
        raise FetchError(_("The address redirects from https to http."))
    return following


def _download(response: http.client.HTTPResponse, parts: SplitResult, deadline: float) -> Download | None:
    if response.status == HTTPStatus.NOT_MODIFIED:
        return None
    if response.status != HTTPStatus.OK:
        wait = response.getheader("Retry-After", "")
        retry_seconds = int(wait[:_MAX_DIGITS_OF_WAIT]) if wait.isdecimal() else 0
        raise _refused(parts, response.status, retry_seconds)
    check_size(parts.netloc, response.length or 0)
    content = bytearray()
    while chunk := response.read(_CHUNK_BYTES):
        content += chunk
        check_size(parts.netloc, len(content))
    # A connection that was cut at the deadline looks like one that has ended.
    _check_deadline(deadline)
    # By now `length` is what is still missing of the announced length.
    if response.length:
        raise FetchError(_("The download broke off before its end."))
    return Download(bytes(content), response.getheader("ETag"), response.getheader("Last-Modified"))


def _check_deadline(deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise FetchError(_("The download took more than {most} s.").format(most=MAX_SECONDS))


def _refused(parts: SplitResult, status: int, retry_seconds: int = 0) -> FetchError:
    message = _("{host} answered with status {status}.").format(host=quoted(parts.netloc), status=status)
    return FetchError(message, retry_seconds)


def _unreachable(parts: SplitResult, error: Exception) -> FetchError:
    cause = getattr(error, "strerror", None) or _("the connection broke off or timed out")
    return FetchError(_("{host} could not be read: {cause}.").format(host=quoted(parts.netloc), cause=cause))
