"""Rules that hold for every request: its size, where it comes from, and the headers of its answer."""

from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.domain.limits import MOST_BYTES
from app.domain.text import _
from app.http.problems import problem_of

MOST_OTHER_BYTES = 1_000_000
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        headers, received = Headers(scope=scope), 0
        most = MOST_BYTES if headers.get("content-type", "").startswith("multipart/") else MOST_OTHER_BYTES

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if max(received, int(headers.get("content-length", 0))) > most:
                detail = _("A request of this kind can be at most {most} MB.").format(most=most // 1_000_000)
                raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, detail)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        if scope["method"] not in ("GET", "HEAD", "OPTIONS") and _from_another_site(headers):
            refusal = HTTPException(HTTPStatus.FORBIDDEN, _("Pages of other sites cannot make changes here."))
            return await problem_of(refusal).response()(scope, receive, with_headers)
        return await self.app(scope, counted, with_headers)


def _from_another_site(headers: Headers) -> bool:
    """Any page that a user opens could otherwise post forms to this server, even on loopback."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    return "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")
