"""Dotted names for places in a request, such as `portfolio.storages.battery.capacity_mwh`."""

import copy
from collections.abc import Iterator
from typing import Any

from solver_core.base.errors import Fault, InvalidRequest, pointer

Path = tuple[str | int, ...]


def assign(document: dict[str, Any], setting: str, value: object) -> list[str]:
    """Sets every place that `setting` names, and returns their pointers.

    Objects on the way are created when absent; list items must exist. Raises InvalidRequest.
    """
    try:
        places = list(_places(document, setting, (), set(_ids(document))))
    except LookupError as error:
        raise InvalidRequest([Fault(pointer("vary", setting), error.args[0])]) from None
    for parent, path in places:
        parent[path[-1]] = copy.deepcopy(value)
    return [pointer(*path) for _, path in places]


def _places(node: Any, rest: str, path: Path, ids: set[str]) -> Iterator[tuple[Any, Path]]:
    here = ".".join(map(str, path))
    if not isinstance(node, dict | list):
        raise LookupError(f"{here} is a single value and has no '{rest}'")
    # Ids may hold dots themselves, so the longest one that fits comes first.
    fitting = [name for name in ids if f"{rest}.".startswith(f"{name}.")]
    if isinstance(node, list):
        fitting = [name for name in fitting if name in _item_ids(node)]
    name = max(fitting, key=len, default=rest.split(".")[0])
    if not name:
        raise LookupError("has an empty name; write it as in risk.beta")
    for key in _keys(node, name, here):
        if name == rest:
            yield node, (*path, key)
            continue
        if isinstance(node, dict) and node.get(key) is None:
            node[key] = {}
        yield from _places(node[key], rest[len(name) + 1 :], (*path, key), ids)


def _keys(node: dict[str, Any] | list[Any], name: str, here: str) -> list[Any]:
    if name == "*":
        if not node:
            raise LookupError(f"'*' names nothing, because {here} is empty")
        return list(node if isinstance(node, dict) else range(len(node)))
    if isinstance(node, dict):
        return [name]
    ids = _item_ids(node)
    if name in ids:
        return [ids.index(name)]
    if name in map(str, range(len(node))):
        return [int(name)]
    known = ", ".join(each for each in ids if each) or f"{len(node)} items, counted from 0"
    raise LookupError(f"{here} has no item '{name}'; it has {known}")


def _item_ids(items: list[Any]) -> list[str | None]:
    ids = (item.get("id") if isinstance(item, dict) else None for item in items)
    return [each if isinstance(each, str) else None for each in ids]


def _ids(node: Any) -> Iterator[str]:
    """The id of every list item, at any depth of objects."""
    if isinstance(node, dict):
        for child in node.values():
            yield from _ids(child)
    elif isinstance(node, list):
        yield from filter(None, _item_ids(node))
