"""The ways that a cell spells a date, a time of day or an interval.

General date parsers guess cell by cell, and so read 01/02 and 13/02 of one column in different
orders. Here a cell is only taken apart; its column settles the order and the zone.
"""

import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

from app.formats.imports.cells import Cell, text_of
from app.formats.imports.schema import DateOrder
from app.formats.imports.zones import ZONE_LABEL
from app.formats.names import key

DAY_S = 86_400

# English, German, Scandinavian, Dutch and Romance names, by their first letters. Finnish
# "marras" is November.
_MONTHS = [
    *("jan|ene|gen", "feb|fev", "mar(?!r)|mrz|mrt|maa", "apr|avr|abr", "may|mai|maj|mei|mag"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|des|dic",
]
_NAME = r"[^\W\d_]{3,10}"
_DATES = [
    re.compile(r"(?:[^\W\d_]{2,10}\.?,? )??" + pattern + r"(?![\d:])", re.I)
    for pattern in (
        r"(?P<y>\d{4}) ?[-/.年] ?(?P<m>\d\d?) ?[-/.月] ?(?P<d>\d\d?)日?",
        r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d)",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?:de )?(?P<m>{_NAME})\.?,?[-/ ]?(?:de )?"
        r"(?P<y>\d{4}|\d\d)",
        rf"(?P<m>{_NAME})\.?[- ](?P<d>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<y>\d{{4}})",
        r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)(?=[T _]\d)",
    )
]
_CLOCK = re.compile(
    r"(?:(?P<h>\d\d?)(?:[:.h](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?)?"
    r"|(?P<hh>\d\d)(?P<mm>\d\d)(?P<ss>\d\d)?)"
    rf" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)? ?(?:\(?(?P<zone>{ZONE_LABEL})\)?)?",
    re.I,
)
_BEFORE_CLOCK = re.compile(r"T|_|,? (?:kl\.? |klo |at |um |- )?|,", re.I)
_BETWEEN = re.compile(r" (?:-|to|bis) |(?<=[Z)])[-/]|(?<=:\d\d)/(?=\d{4})", re.I)
_CLOCK_RANGE = re.compile(r"(\d\d?(?:[:.]\d\d){0,2}) ?- ?(\d\d?(?:[:.]\d\d){0,2})")
# C's asctime, a time before its date, Java's zone name after an offset, and the German 2A and 2B
# for the repeated hour.
_RESPELLINGS = [
    (re.compile(r"(\w{3} \w{3} \d\d?) (\d\d:.+) (\d{4})"), r"\1 \3 \2"),
    (re.compile(r"(\d\d?:\d\d(?::\d\d)?),? (\d+[-./]\d+[-./]\d+)"), r"\2 \1"),
    (re.compile(r"(.+(?:Z|[+-]\d\d:\d\d))\[[\w/+-]+\]"), r"\1"),
    (re.compile(r"((?:.* )?0?[23])[AB](:\d\d.*)"), r"\1\2"),
]
_EXCEL_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_UNIX_DAY_ZERO = datetime.fromisoformat("1970-01-01")


class Day(NamedTuple):
    """Three numbers as written, and their usual orders; none where the spelling fixes y, m, d."""

    numbers: tuple[int, int, int]
    orders: tuple[DateOrder, ...] = ()

    def read(self, order: DateOrder) -> date | None:
        """The date in this order, or in the only one possible; None if there is no such date."""
        parts = dict(zip(order if self.orders else "ymd", self.numbers, strict=True))
        year = parts["y"] + 2000 if parts["y"] < 100 else parts["y"]
        try:
            return date(year, parts["m"], parts["d"]) if 1900 < year < 2200 else None
        except ValueError:
            return None


class Stamp(NamedTuple):
    day: Day | None
    seconds: int | None
    zone: str | None = None


Span = tuple[Stamp, Stamp | None]


def is_stamp(cell: Cell) -> bool:
    """Whether a cell is text that holds a date."""
    span = parse_span(cell) if isinstance(cell, str) else None
    return span is not None and span[0].day is not None


def parse_span(text: str) -> Span | None:
    """A date, a time of day or both, with the end where the cell is a range."""
    if ranged := _CLOCK_RANGE.fullmatch(text):
        ends = [_clock(ranged[1]), _clock(ranged[2])]
    elif len(parts := _BETWEEN.split(text)) == 2 and (start := _stamp(parts[0])):
        # In "26.10.2025 - 02:00" the dash only parts the date from the time.
        if start.seconds is None and (whole := _stamp(text)):
            return whole, None
        ends = [start, _stamp(parts[1])]
    else:
        return (whole, None) if (whole := _stamp(text)) else None
    return (ends[0], ends[1]) if ends[0] and ends[1] else None


def parse_number(cell: Cell) -> Stamp | None:
    """A time stored as a number: 202510260200, Unix seconds or milliseconds, or Excel's days."""
    text = text_of(cell).replace(",", ".")
    if re.fullmatch(r"20\d{6}(\d\d){0,3}", text):
        day = Day((int(text[:4]), int(text[4:6]), int(text[6:8])))
        clock = _clock(text[8:]) if text[8:] else Stamp(None, None)
        return clock._replace(day=day) if clock else None
    if re.fullmatch(r"1\d{9}(\d{3})?(\.\d+)?", text):
        seconds = float(text) / (1000 if float(text) > 1e11 else 1)
        return _stamp_of(_UNIX_DAY_ZERO + timedelta(seconds=round(seconds)), "UTC")
    if re.fullmatch(r"[3-6]\d{4}(\.\d+)?", text):
        return _stamp_of(_EXCEL_DAY_ZERO + timedelta(minutes=round(float(text) * 1440)), None)
    return None


def _stamp_of(moment: datetime, zone: str | None) -> Stamp:
    seconds = moment.hour * 3600 + moment.minute * 60 + moment.second
    return Stamp(Day((moment.year, moment.month, moment.day)), seconds, zone)


def _stamp(text: str) -> Stamp | None:
    for spelling, usual in _RESPELLINGS:
        if found := spelling.fullmatch(text):
            text = found.expand(usual)
    for pattern in _DATES:
        if (found := pattern.match(text)) and (day := _day(found.groupdict())):
            if found.end() == len(text):
                return Stamp(day, None)
            joint = _BEFORE_CLOCK.match(text, found.end())
            clock = _clock(text[joint.end() :]) if joint else None
            return Stamp(day, clock.seconds, clock.zone) if clock else None
    # Alone, 12 and 12.30 are numbers.
    return _clock(text) if re.match(r"\d\d?(:| ?[ap]m)", text, re.I) else None


def _day(parts: dict[str, str]) -> Day | None:
    if "mark" in parts:
        numbers = int(parts["a"]), int(parts["b"]), int(parts["c"])
        if parts["mark"] == ".":
            return Day(numbers, ("dmy",))
        year_unclear = parts["mark"] == "-" and len(parts["c"]) == 2
        return Day(numbers, ("dmy", "mdy", "ymd") if year_unclear else ("dmy", "mdy"))
    month = int(parts["m"]) if parts["m"].isdecimal() else _month(key(parts["m"]))
    return None if month is None else Day((int(parts["y"]), month, int(parts["d"])))


def _month(name: str) -> int | None:
    return next((month for month, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), None)


def _clock(text: str) -> Stamp | None:
    found = _CLOCK.fullmatch(text)
    if not found:
        return None
    hour, minute = int(found["h"] or found["hh"]), int(found["m"] or found["mm"] or 0)
    second = float((found["s"] or found["ss"] or "0").replace(",", "."))
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
    # Spreadsheets drift: an hour added to itself many times ends at 59:59.995.
    seconds = hour * 3600 + minute * 60 + (60 if second >= 59 else round(second))
    if minute > 59 or second >= 60 or seconds > DAY_S:
        return None
    return Stamp(None, seconds, found["zone"] and found["zone"].upper())
