"""Lays what a follow-up says over the request that it follows. Both are plain JSON."""

from collections.abc import Iterator
from typing import Any

Document = dict[str, Any]

_OTHER_MEASURE = {"power_mw": "wind_speed_m_s", "wind_speed_m_s": "power_mw"}


def inherit(earlier: Document, news: Document) -> Document:
    """Objects merge field by field, and null removes a field. Changes `earlier`.

    Reserve products merge by id, and any other list is replaced.
    """
    for one, other in (("scenarios", "uncertainty"), ("uncertainty", "scenarios")):
        if news.get(one) is not None:
            earlier[other] = None
    # An inherited scenario would hide a fresh forecast of the same series.
    for path in _series_paths(news.get("forecasts")):
        forget(earlier, path)
        if path[0] in _OTHER_MEASURE:
            forget(earlier, (_OTHER_MEASURE[path[0]], *path[1:]))
    # A charge that is given is not an assumed one, even if the two agree.
    for path in _series_paths(news.get("state")):
        if path[1:] == ("energy_mwh",):
            earlier.get("state", {}).get(path[0], {}).pop("assumed_energy_mwh", None)
    merged: Document = _merged(earlier, news)
    return merged


def forget(request: Document, path: tuple[str, ...]) -> None:
    """Removes a series from the forecasts, and from every scenario and quantile."""
    quantiles = (request.get("uncertainty") or {}).get("quantiles", [])
    for layer in (request["forecasts"], *(request.get("scenarios") or []), *quantiles):
        for name in path[:-1]:
            layer = layer.get(name) or {}
        layer.pop(path[-1], None)


def _series_paths(node: object, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if isinstance(node, dict):
        for name, below in node.items():
            yield from _series_paths(below, (*path, name))
    elif path:
        yield path


def _merged(earlier: Any, news: Any) -> Any:
    if not (isinstance(earlier, dict) and isinstance(news, dict)):
        return news
    merged = dict(earlier)
    for name, value in news.items():
        if value is None:
            merged.pop(name, None)
        elif name == "reserve_products":
            merged[name] = _merged_products(earlier.get(name) or [], value)
        else:
            merged[name] = _merged(earlier.get(name), value)
    return merged


def _merged_products(earlier: list[Document], news: Any) -> Any:
    """The products that the follow-up lists come first, so that faults point at its list."""
    if not (isinstance(news, list) and all(isinstance(product, dict) for product in news)):
        return news
    left = {product["id"]: product for product in earlier}
    listed = [_merged(left.pop(str(product.get("id")), {}), product) for product in news]
    return [*listed, *left.values()]
