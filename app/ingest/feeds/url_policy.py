"""Which addresses feeds and webhooks may reach. Whoever adds one could otherwise use the server's network."""

from contextlib import suppress
from ipaddress import IPv6Address, ip_address, ip_network
from urllib.parse import SplitResult, urlsplit

from app.domain.errors import InvalidError
from app.domain.text import _, quoted

_NAT64 = ip_network("64:ff9b::/96")


def checked_url(url: str) -> SplitResult:
    try:
        parts = urlsplit(url.strip())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InvalidError(_("{url} is not an http or https address.").format(url=quoted(url)))
    if parts.username is not None:
        raise InvalidError(_("The address must not hold a user name or password."))
    return parts


def check_literal(url: str, allowed: str) -> str:
    """Returns the host. One that is a name is checked when it is resolved, at each connection."""
    host = str(checked_url(url).hostname)
    with suppress(ValueError):
        check_address(host, str(ip_address(host)), allowed)
    return host


def check_address(host: str, address: str, allowed: str) -> None:
    """`address` is what `host` resolved to. `allowed` lists host names and networks, between commas."""
    found = ip_address(address)
    if isinstance(found, IPv6Address):
        # These carry an IPv4 address, and lead to it.
        carried = ip_address(int(found) & 0xFFFFFFFF) if found in _NAT64 else None
        found = found.ipv4_mapped or found.sixtofour or carried or found
    special = found.is_multicast or found.is_reserved or getattr(found, "is_site_local", False)
    if found.is_global and not special:
        return
    for entry in filter(None, (entry.strip() for entry in allowed.split(","))):
        with suppress(ValueError):
            if entry.casefold() == host.casefold() or found in ip_network(entry, strict=False):
                return
    message = _(
        "{host} is a private or link-local address; the operator can allow it in EPIHORIZON_FEED_HOSTS."
    )
    raise InvalidError(message.format(host=quoted(host)))
