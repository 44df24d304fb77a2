"""Which columns of a table tell the time."""

import re
from dataclasses import dataclass
from itertools import pairwise, product

from app.formats.errors import FormatError, listed, quoted
from app.formats.imports.cells import Cell, text_of
from app.formats.imports.layouts import matches
from app.formats.imports.stamps import DAY_S, Stamp, parse_number, parse_span
from app.formats.imports.table import TIME_NAME, Table
from app.formats.imports.zones import ZONE_LABEL, ZONE_NAME, zone_of_column
from app.formats.names import best_matches, words

_END_WORDS = {"end", "ending", "ende", "bis", "to", "until", "till", "til", "slut", "fin", "he"}
_START_WORDS = {"start", "begin", "beginning", "beginn", "anfang", "von", "from", "fra", "inicio"}
_ISSUE_WORDS = {
    *("created", "issue", "issued", "published", "update", "updated", "modified", "exported")
}
_MAX_OFFSET_S = 14 * 3600
_ZONE_WORDS = r"(utc|gmt|cest|cet|eest|eet|local|lokal|dk)+"
_HOUR_NAME = "hours?|hr|he|stunde|hora|ora|heure|uur|time|timme|tunti"
_PERIOD_NAME = (
    r"^(delivery |settlement |trading )?"
    rf"({_HOUR_NAME}|period[eo]?|quarter|viertelstunde|interval|slot|step|mtu|isp|ptu)"
    r"( (ending|beginning|of day|number|no|utc|cet|local))?$"
)
PERIOD_NUMBER = re.compile(r"H?([0-9]{1,3})(?:Q([1-4])|[AB])?", re.I)


@dataclass(frozen=True)
class TimeColumns:
    """Places in a row. A date alone in `start` is completed by `clock` or by `period`."""

    start: int
    end: int | None
    clock: int | None
    end_clock: int | None
    period: int | None
    zone: int | None
    all: frozenset[int]


def marks_end(name: str) -> bool:
    found = set(words(name))
    return bool(found & _END_WORDS) and not found & _START_WORDS


def names_hours(name: str) -> bool:
    return any(re.fullmatch(_HOUR_NAME, word) for word in words(name))


def find_time_columns(table: Table, wanted: str | None, wanted_period: str | None) -> TimeColumns:
    samples = {
        place: table.sample(place)
        for place, name in enumerate(table.names)
        if not matches(table.layout.ignored, name)
    }
    stamps = {place: found for place, cells in samples.items() if (found := _stamps(cells))}
    dated = [place for place, found in stamps.items() if found[0].day]
    if not dated:
        stamps |= _numbered_times(table, samples)
        dated = [place for place, found in stamps.items() if found[0].day]
    if not dated:
        raise FormatError(f"no column holds dates; the columns are {listed(table.names)}")
    clocks = [place for place in stamps if place not in dated]
    periods = [place for place in samples if _is_period(table.names[place], samples[place])]
    zones = [place for place in samples if _is_zone(table.names[place], samples[place])]
    start = _choose_start(table, dated, stamps, wanted)
    end = _matching_end(table, start, dated)
    clock = end_clock = period = None
    if wanted_period is not None:
        period = _named_period(table, wanted_period, start, stamps)
        periods.append(period)
    elif not any(stamp.seconds for stamp in stamps[start]):
        if clocks:
            # A local date with a time in UTC is a day out around midnight.
            zone = zone_of_column(table.names[start])
            alike = [place for place in clocks if zone_of_column(table.names[place]) == zone]
            choices = clocks if wanted else [p for p in alike if not marks_end(table.names[p])]
            clock = _choose_start(
                table, choices or clocks, stamps, wanted if len(clocks) > 1 else None
            )
            end_clock = _matching_end(table, clock, clocks)
        elif periods:
            period = max(periods, key=lambda place: len(samples[place]))
    used = frozenset([*stamps, *periods, *zones])
    return TimeColumns(start, end, clock, end_clock, period, next(iter(zones), None), used)


def _stamps(cells: list[Cell]) -> list[Stamp]:
    """The sampled times of a column in which most cells are one."""
    spans = [parse_span(spaced_range(cell)) for cell in cells if isinstance(cell, str)]
    found = [span[0] for span in spans if span]
    return sorted(found, key=lambda stamp: not stamp.day) if 2 * len(found) >= len(cells) else []


def spaced_range(text: str) -> str:
    """`26.10.2025 13:00-14:00` with spaces round the dash, which then cannot start an offset."""
    return re.sub(r"(?<= \d\d:\d\d)-(?=\d\d:\d\d$|\d+[-./]\d+[-./]\d)", " - ", text)


def _numbered_times(table: Table, samples: dict[int, list[Cell]]) -> dict[int, list[Stamp]]:
    found = {
        place: list(filter(None, map(parse_number, cells)))
        for place, cells in samples.items()
        if TIME_NAME.search(table.names[place]) or marks_end(table.names[place])
    }
    return {
        place: stamps
        for place, stamps in found.items()
        if stamps and 2 * len(stamps) >= len(samples[place])
    }


def _is_period(name: str, cells: list[Cell]) -> bool:
    numbered = sum(bool(PERIOD_NUMBER.fullmatch(text_of(cell))) for cell in cells)
    return 2 * numbered > len(cells) and matches(_PERIOD_NAME, " ".join(words(name)))


def _named_period(table: Table, wanted: str, start: int, stamps: dict[int, list[Stamp]]) -> int:
    if any(stamp.seconds for stamp in stamps[start]):
        cause = f"column {quoted(table.names[start])} gives the time of day already"
        raise FormatError(f"{cause}; leave `period_column` out", "period_column")
    places = [place for place in range(len(table.names)) if place not in stamps]
    names = [table.names[place] for place in places]
    found = best_matches(wanted, names)
    if len(found) != 1:
        cause = f"{'several columns start' if found else 'no column starts'} with {quoted(wanted)}"
        raise FormatError(f"{cause}; choose `period_column`: {listed(names)}", "period_column")
    return places[found[0]]


def check_periods_are_named(table: Table, times: TimeColumns) -> None:
    """Refuses rows that share a date and have no time of day, where a column may count them."""
    if times.clock is not None or times.period is not None:
        return
    dates = table.column(times.start)
    days = len(set(dates))
    if len(dates) < 2 * days or any(stamp.seconds for stamp in _stamps(table.sample(times.start))):
        return
    counters = [
        name
        for place, name in enumerate(table.names)
        if place not in times.all and _counts_up(table.column(place))
    ]
    if counters:
        raise FormatError(
            f"the rows of a date have no time of day; if {listed(counters[:1])} numbers the day's "
            "periods, set `period_column` to it, or else choose a series with `where`",
            "period_column",
        )


def _counts_up(cells: list[Cell]) -> bool:
    """Whether a column mostly runs 1, 2, 3 from about the start of a day, or back again."""
    found = (re.fullmatch(r"\D{0,12}(\d{1,3})(?:[.,]0)?", text_of(cell)) for cell in cells)
    numbers = {int(number[1]) for number in found if number}
    is_unbroken = 2 * sum(number + 1 in numbers for number in numbers) > len(numbers)
    return is_unbroken and min(numbers) <= 1


def _is_zone(name: str, cells: list[Cell]) -> bool:
    """Whatever its name, a column of `UTC` or `Europe/Oslo` is one. `WEST` or `+1` may not be."""
    named = matches("time.?zone|zeitzone|tids?zon|^tz$|offset", name)
    labels = ZONE_LABEL if named else "UTC|CES?T|EES?T|MES?Z"
    return bool(cells) and all(
        re.fullmatch(f"(?i:{labels})|{ZONE_NAME}", text_of(cell)) for cell in cells
    )


def _choose_start(
    table: Table, places: list[int], stamps: dict[int, list[Stamp]], wanted: str | None
) -> int:
    names = table.names
    if wanted is not None:
        timed = list(stamps)
        asked = [timed[match] for match in best_matches(wanted, [names[place] for place in timed])]
        if not asked:
            choices = listed(names[place] for place in timed)
            raise FormatError(
                f"no column of times is {quoted(wanted)}; choose {choices}, or name a column of "
                "period numbers with `period_column`",
                "time_column",
            )
        places = [place for place in places if place in asked] or places
    places = [p for p in places if not _ISSUE_WORDS & set(words(names[p]))] or places
    places = [p for p in places if not marks_end(names[p])] or places
    unlike = {_without_zone(names[p]) for p in places if "local" not in words(names[p])}
    if len(places) > 1 and len(unlike) <= 1 and _tell_one_time(table, places, stamps):
        # The same times in several zones: offsets and UTC leave no doubt at a clock change.
        exact = [p for p in places if stamps[p][0].zone or str(zone_of_column(names[p])) == "UTC"]
        places = exact[:1] or places
    # A date beside the full time of the same rows adds nothing.
    timed = [p for p in places if any(stamp.seconds for stamp in stamps[p])]
    if len(timed) == 1 and len(stamps[timed[0]]) >= max(len(stamps[p]) for p in places):
        places = timed
    if len(places) > 1:
        choices = listed(names[place] for place in places)
        if len({names[place] for place in places}) == 1:
            raise FormatError(f"several columns of times are named {choices}; rename them")
        raise FormatError(
            f"several columns hold times; choose `time_column`: {choices}", "time_column"
        )
    return places[0]


def _tell_one_time(table: Table, places: list[int], stamps: dict[int, list[Stamp]]) -> bool:
    """Whether columns can differ by their zones alone, unlike those of tables set side by side."""
    if len({table.names[place] for place in places}) < len(places):
        return all(table.column(place) == table.column(places[0]) for place in places)
    firsts = [stamps[place][0] for place in places]
    readings = [
        [
            day.toordinal() * DAY_S + (stamp.seconds or 0)
            for order in stamp.day.orders or ("ymd",)
            if (day := stamp.day.read(order))
        ]
        for stamp in firsts
        if stamp.day
    ]
    return all(
        any(abs(a - b) <= _MAX_OFFSET_S for a, b in product(one, other))
        for one, other in pairwise(readings)
    )


def _without_zone(name: str) -> str:
    return re.sub(_ZONE_WORDS, "", "".join(words(name)))


def _matching_end(table: Table, start: int, places: list[int]) -> int | None:
    zone = zone_of_column(table.names[start])
    ends = [
        place
        for place in places
        if marks_end(table.names[place]) and zone_of_column(table.names[place]) in (zone, None)
    ]
    ends.sort(key=lambda place: zone_of_column(table.names[place]) != zone)
    return ends[0] if ends and not marks_end(table.names[start]) else None
