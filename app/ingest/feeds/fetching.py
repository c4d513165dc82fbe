"""Downloads a feed, or posts to a webhook, within limits and only at addresses that were checked."""

import http.client
import socket
import ssl
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import SplitResult, quote, urljoin

from app import __version__
from app.domain.errors import InvalidError
from app.domain.intake.limits import check_size
from app.domain.text import _, quoted
from app.ingest.feeds.url_policy import check_address, checked_url

MAX_SECONDS = 120.0
CONNECT_SECONDS = 15
MAX_REDIRECTS = 5
POST_SECONDS = 10
_BROKEN = (OSError, http.client.HTTPException, UnicodeError, ValueError)


class FetchError(InvalidError):
    def __init__(self, message: str, retry_seconds: int = 0) -> None:
        super().__init__(message)
        self.retry_seconds = retry_seconds


@dataclass(frozen=True)
class Download:
    content: bytes
    etag: str | None
    last_modified: str | None


def fetch(url: str, etag: str | None, last_modified: str | None, allowed: str) -> Download | None:
    """None if the server says that nothing has changed."""
    deadline, parts = time.monotonic() + MAX_SECONDS, checked_url(url)
    conditions = {"If-None-Match": etag, "If-Modified-Since": last_modified}
    # The reader unpacks gzip, within its own limits.
    headers = {"User-Agent": f"Epihorizon/{__version__}", "Accept-Encoding": "gzip"}
    headers |= {name: value for name, value in conditions.items() if value}
    for _redirect in range(MAX_REDIRECTS + 1):
        try:
            with ExitStack() as stack:
                response = _request(parts, headers, allowed, deadline, stack)
                if response.status not in (301, 302, 303, 307, 308):
                    return _download(response, parts, deadline)
        except _BROKEN as error:
            _check_time(deadline)
            raise _unreachable(parts, error) from None
        following = checked_url(urljoin(parts.geturl(), response.getheader("Location", "")))
        if (parts.scheme, following.scheme) == ("https", "http"):
            raise FetchError(_("The address redirects from https to http."))
        parts = following
    raise FetchError(_("The address redirects more than {most} times.").format(most=MAX_REDIRECTS))


def post(url: str, body: bytes, headers: dict[str, str], allowed: str) -> None:
    """Sends JSON. Redirects are not followed, and the answer's body is not read."""
    parts = checked_url(url)
    headers = headers | {"User-Agent": f"Epihorizon/{__version__}", "Content-Type": "application/json"}
    try:
        with ExitStack() as stack:
            status = _request(parts, headers, allowed, time.monotonic() + POST_SECONDS, stack, body).status
    except _BROKEN as error:
        raise _unreachable(parts, error) from None
    if not 200 <= status < 300:
        raise FetchError(
            _("{host} answered with status {status}.").format(host=quoted(parts.netloc), status=status)
        )


def _unreachable(parts: SplitResult, error: Exception) -> FetchError:
    cause = getattr(error, "strerror", None) or _("the connection broke off or timed out")
    return FetchError(_("{host} could not be read: {cause}.").format(host=quoted(parts.netloc), cause=cause))


def _request(
    parts: SplitResult,
    headers: dict[str, str],
    allowed: str,
    deadline: float,
    stack: ExitStack,
    body: bytes | None = None,
) -> http.client.HTTPResponse:
    secure, host = parts.scheme == "https", str(parts.hostname)
    port = parts.port or (443 if secure else 80)
    addresses = [str(found[4][0]) for found in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
    for address in addresses:
        check_address(host, address, allowed)
    # By address and not by name, which could resolve differently the second time.
    stream = stack.enter_context(_connected(addresses[:4], port))
    # Timeouts apply to each read, so a server that trickles is cut off from outside.
    watchdog = threading.Timer(deadline - time.monotonic(), _cut, [stack.enter_context(stream.dup())])
    watchdog.daemon = True
    watchdog.start()
    stack.callback(watchdog.cancel)
    stream.settimeout(MAX_SECONDS)
    if secure:
        stream = stack.enter_context(ssl.create_default_context().wrap_socket(stream, server_hostname=host))
    connection = http.client.HTTPConnection(host, port)
    connection.sock, connection.default_port = stream, 443 if secure else 80
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    connection.request("POST" if body else "GET", quote(target, safe="%/?&=:;,+@!$'()*[]"), body, headers)
    return stack.enter_context(connection.getresponse())


def _connected(addresses: list[str], port: int) -> socket.socket:
    for address in addresses[:-1]:
        with suppress(OSError):
            return socket.create_connection((address, port), CONNECT_SECONDS)
    return socket.create_connection((addresses[-1], port), CONNECT_SECONDS)


def _cut(stream: socket.socket) -> None:
    with suppress(OSError):
        stream.shutdown(socket.SHUT_RDWR)


def _check_time(deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise FetchError(_("The download took more than {most} s.").format(most=MAX_SECONDS))


def _download(response: http.client.HTTPResponse, parts: SplitResult, deadline: float) -> Download | None:
    if response.status == HTTPStatus.NOT_MODIFIED:
        return None
    if response.status != HTTPStatus.OK:
        wait = response.getheader("Retry-After", "")
        message = _("{host} answered with status {status}.").format(
            host=quoted(parts.netloc), status=response.status
        )
        raise FetchError(message, int(wait[:9]) if wait.isdecimal() else 0)
    check_size(parts.netloc, response.length or 0)
    content = bytearray()
    while piece := response.read(1 << 20):
        content += piece
        check_size(parts.netloc, len(content))
    _check_time(deadline)
    if response.length:
        raise FetchError(_("The download broke off before its end."))
    return Download(bytes(content), response.getheader("ETag"), response.getheader("Last-Modified"))
