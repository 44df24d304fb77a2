"""Time zones as files name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from app.formats.errors import FormatError, quoted
from app.formats.names import words

_CLOCKS = {
    ("CET", "CEST"): "Europe/Brussels",
    ("MEZ", "MESZ"): "Europe/Brussels",
    ("EET", "EEST"): "Europe/Helsinki",
    ("WET", "WEST"): "Europe/Lisbon",
    ("EST", "EDT"): "America/New_York",
}
_ZONE_OF_LABEL = {label: zone for labels, zone in _CLOCKS.items() for label in labels}
WINTER_LABELS = {winter for winter, _ in _CLOCKS}
SUMMER_LABELS = {summer for _, summer in _CLOCKS}

_OFFSET = r"[+-](?:1[0-4]|0?[0-9])(?::?[0-5][0-9])?"
_ABBREVIATION = "|".join([*map("/".join, _CLOCKS), *_ZONE_OF_LABEL, "BST"])
ZONE_LABEL = rf"Z|(?:UTC|GMT)(?: ?{_OFFSET})?|{_OFFSET}|{_ABBREVIATION}"
ZONE_NAME = r"(?:Africa|America|Asia|Atlantic|Australia|Etc|Europe|Pacific|US)/[\w/+-]*\w"


def named_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        detail = f"unknown time zone {quoted(name)}; use a name such as Europe/Berlin or UTC"
        raise FormatError(detail, "timezone") from None


@lru_cache(maxsize=256)
def zone_of_label(label: str) -> tzinfo:
    """The zone of a ZONE_LABEL or ZONE_NAME. CET is the clock that also shows CEST."""
    if re.fullmatch(ZONE_NAME, label):
        return named_zone(label)
    if offset := re.search(r"([+-])(\d\d??):?(\d\d)?$", label):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    if label == "BST":
        return timezone(timedelta(hours=1))
    name = _ZONE_OF_LABEL.get(label.split("/")[0])
    return ZoneInfo(name) if name else UTC


def zone_of_column(name: str) -> tzinfo | None:
    """The zone in a column's name: `HourUTC`, `MTU (CET/CEST)`, `Time (Europe/Oslo)`."""
    if place := re.search(rf"\b{ZONE_NAME}", name):
        return named_zone(place[0])
    if offset := re.search(rf"(?:UTC|GMT) ?({_OFFSET})( ?/ ?(?:UTC|GMT)?[+-]?\d)?", name, re.I):
        # `UTC+1/+2` is some clock with summer time, but does not say which.
        return None if offset[2] else zone_of_label(offset[1])
    if "bst" in words(name):
        return ZoneInfo("Europe/London")
    # Alone, West and est. are words.
    for word in words(re.sub(r"\b(?:West|west|Wet|wet|Est|est)\b(?!/)", "", name)):
        if word == "gmt" or word.endswith("utc") or word.startswith("utc"):
            return UTC
        if word.upper() in _ZONE_OF_LABEL:
            return zone_of_label(word.upper())
    return None
