"""Where a request comes from."""

from ipaddress import IPv6Address, ip_address
from urllib.parse import urlsplit

from starlette.requests import HTTPConnection


def is_loopback(host: str | None) -> bool:
    """Judged by its spelling: a name that merely resolves to loopback may be an attacker's."""
    try:
        address = ip_address(host or "")
    except ValueError:
        return host == "localhost"
    mapped = address.ipv4_mapped if isinstance(address, IPv6Address) else None
    return (mapped or address).is_loopback


def is_local(request: HTTPConnection) -> bool:
    """From this machine, addressed to it, and not sent by another site's page."""
    if request.client is None or not is_loopback(request.client.host):
        return False
    try:
        host = urlsplit("//" + request.headers.get("host", ""))
        origin = urlsplit(request.headers.get("origin", host.geturl()))
        return origin.port == host.port and all(
            is_loopback(url.hostname) and "@" not in url.netloc for url in (host, origin)
        )
    except ValueError:
        return False


def is_same_origin(request: HTTPConnection) -> bool:
    """Whether a browser vouches that our own page sent this."""
    if site := request.headers.get("sec-fetch-site"):
        return site == "same-origin"
    _, _, origin = request.headers.get("origin", "").partition("://")
    return bool(origin) and origin == request.headers.get("host")
