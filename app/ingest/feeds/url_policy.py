"""Which addresses feeds and webhooks may reach.

This guards against server-side request forgery: whoever adds a feed could otherwise use the server's network.
"""

from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import SplitResult, urlsplit

from app.domain.errors import InvalidError
from app.domain.text import _, quoted

# An address with this prefix leads to the IPv4 address in its last four bytes (RFC 6052).
_NAT64 = ip_network("64:ff9b::/96")


def checked_url(url: str) -> SplitResult:
    """The parts of an http or https address without a user name. Any other is refused."""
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
    """Refuses a URL whose host is written as a forbidden IP address, and returns the host.

    A host that is a name is checked when it is resolved, at each connection.
    """
    host = str(checked_url(url).hostname)
    try:
        address = ip_address(host)
    except ValueError:
        return host
    check_address(host, str(address), allowed)
    return host


def check_address(host: str, address: str, allowed: str) -> None:
    """Refuses the IP `address` that `host` resolved to, unless it is public or the operator has allowed it.

    `allowed` lists host names and networks, between commas.
    """
    destination = _destination(ip_address(address))
    if _is_public(destination) or _is_allowed(host, destination, allowed):
        return
    message = _(
        "{host} is a private or link-local address; the operator can allow it in EPIHORIZON_FEED_HOSTS."
    )
    raise InvalidError(message.format(host=quoted(host)))


def _destination(address: IPv4Address | IPv6Address) -> IPv4Address | IPv6Address:
    """The IPv4 address that an IPv6 one carries and leads to, or else the address itself."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


def _is_public(address: IPv4Address | IPv6Address) -> bool:
    is_site_local = isinstance(address, IPv6Address) and address.is_site_local
    return address.is_global and not (address.is_multicast or address.is_reserved or is_site_local)


def _is_allowed(host: str, address: IPv4Address | IPv6Address, allowed: str) -> bool:
    for entry in filter(None, map(str.strip, allowed.split(","))):
        if entry.casefold() == host.casefold():
            return True
        # An entry that is a host name is no network.
        with suppress(ValueError):
            if address in ip_network(entry, strict=False):
                return True
    return False
