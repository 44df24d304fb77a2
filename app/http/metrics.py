"""Prometheus metrics of the requests that this process answers."""

from collections.abc import Iterable

from prometheus_client import Counter, Histogram

_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")
_REQUESTS = Counter("vpp_http_requests", "Requests answered.", ["method", "route", "status"])
_DURATION = Histogram("vpp_http_request_seconds", "Time to answer.", ["method", "route"])


def start_counting_faults(endpoints: Iterable[tuple[str, str]]) -> None:
    """Starts the 500s of each method and route at 0, since `rate` misses a series' first value."""
    for method, route in (*endpoints, *((method, "other") for method in (*_METHODS, "other"))):
        _REQUESTS.labels(method, route, 500)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    method = method if method in _METHODS else "other"
    _REQUESTS.labels(method, route, status).inc()
    _DURATION.labels(method, route).observe(seconds)
