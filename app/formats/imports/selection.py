"""Narrows a table to the rows and the column that were asked for."""

import re
from dataclasses import dataclass, replace

from app.formats.areas import area_of_column, same_area, zone_code
from app.formats.errors import FormatError, listed, quoted
from app.formats.imports.cells import text_of
from app.formats.imports.layouts import matches
from app.formats.imports.numbers import is_number
from app.formats.imports.schema import ImportOptions
from app.formats.imports.table import Table
from app.formats.imports.time_columns import TimeColumns
from app.formats.imports.units import unit_in
from app.formats.names import best_matches, key, stem, words
from app.formats.text import Warn

_AREA_NAME = r"^(price|bidding|delivery|market|map)?(area|zone|region|country)(code|name)?$"


@dataclass(frozen=True)
class Selection:
    """The rows left. `values` are the `numeric` columns still in question; `labels` are text."""

    table: Table
    numeric: list[int]
    values: list[int]
    labels: list[int]

    def distinct(self, place: int) -> list[str]:
        return [text_of(cell) for cell in dict.fromkeys(self.table.column(place))]

    def names(self, places: list[int]) -> list[str]:
        return [self.table.names[place] for place in places]

    def rows_with(self, place: int, labels: list[str]) -> "Selection":
        wanted = set(labels)
        return replace(self, table=self.table.keep(lambda row: text_of(row.cells[place]) in wanted))


def select_rows(table: Table, times: TimeColumns, options: ImportOptions, warn: Warn) -> Selection:
    selection = _classify(table, times)
    for condition in filter(None, (options.where or "").split(";")):
        selection = _where(selection, condition.strip())
    if options.area is not None:
        selection = _in_area(selection, options.area, warn)
    for place in _area_columns(selection):
        if len(areas := [area for area in selection.distinct(place) if area]) > 1:
            choices = listed(map(zone_code, areas))
            raise FormatError(f"the file holds several areas; choose `area`: {choices}", "area")
    return selection


def _classify(table: Table, times: TimeColumns) -> Selection:
    values: list[int] = []
    labels: list[int] = []
    for place, name in enumerate(table.names):
        if place in times.all or matches(table.layout.ignored, name) or _is_index(table, place):
            continue
        sample = table.sample(place)
        # One number is enough: a column that is partly text is refused if read, never passed over.
        numeric = not sample or any(map(is_number, sample)) or unit_in(name) is not None
        (values if numeric and not _names_area(table, place) else labels).append(place)
    return Selection(table, values, values, labels)


def _is_index(table: Table, place: int) -> bool:
    """The row numbers that pandas and R write in a first column without a name."""
    if table.names[place] not in ("column 1", "Unnamed: 0"):
        return False
    numbers = [text_of(cell) for cell in table.column(place)]
    return any(numbers == [str(first + n) for n in range(len(numbers))] for first in (0, 1))


def _names_area(table: Table, place: int) -> bool:
    name = table.names[place]
    return matches(_AREA_NAME, key(name)) or matches(table.layout.area_column, name)


def _area_columns(selection: Selection) -> list[int]:
    return [place for place in selection.labels if _names_area(selection.table, place)]


def _where(selection: Selection, condition: str) -> Selection:
    """The rows with a label, given alone or as `column=label`."""
    name, _, label = condition.rpartition("=")
    places = best_matches(name, selection.table.names) if name else selection.labels
    if found := _labelled(selection, places, label):
        values = [place for place in found.values if not name or place not in places]
        return replace(found, values=values)
    choices = listed(
        text for place in places or selection.labels for text in selection.distinct(place) if text
    )
    raise FormatError(f"no row has {quoted(condition)}; the labels are: {choices}", "where")


def _labelled(selection: Selection, places: list[int], label: str) -> Selection | None:
    """The rows whose label is this one, or else ends with its words."""
    ending = words(label)
    for whole in (True, False):
        for place in places:
            found = [
                text
                for text in selection.distinct(place)
                if ending and words(text)[0 if whole else -len(ending) :] == ending
            ]
            if len(set(map(key, found))) > 1:
                detail = f"{quoted(label)} fits several labels; choose {listed(found)}"
                raise FormatError(detail, "where")
            if found:
                return selection.rows_with(place, found)
    return None


def _in_area(selection: Selection, area: str, warn: Warn) -> Selection:
    for place in selection.labels:
        if found := [text for text in selection.distinct(place) if same_area(text, area)]:
            return selection.rows_with(place, found)
    names = selection.table.names
    areas = [area_of_column(name) for name in names]
    columns = [p for p in selection.values if same_area(areas[p] or stem(names[p]), area)]
    # A column named after the zone beats one that only mentions it, as a mean of neighbours does.
    columns = [p for p in columns if same_area(stem(names[p]), area)] or columns
    if any(selection.table.sample(place) for place in columns):
        return replace(selection, values=columns)
    # ENTSO-E's older layout names its one area in a heading with no cells below.
    if columns and all("|" in names[place] for place in columns):
        return selection
    if columns:
        raise FormatError(f"the file has no values for area {quoted(area)}", "area")
    stated = [text for place in _area_columns(selection) for text in selection.distinct(place)]
    if stated := [zone_code(text) for text in (*stated, *areas) if text]:
        raise FormatError(f"the file has no area {quoted(area)}; it has {listed(stated)}", "area")
    warn(f"The file names no area, so it could not be checked against {quoted(area)}.")
    return selection


def select_column(selection: Selection, wanted: str | None, warn: Warn) -> Selection:
    """Leaves one column of values. In a table with a row per series, `wanted` may be a label."""
    places = selection.values
    if wanted is not None:
        if found := _named(selection, wanted):
            places = found
        elif labelled := _labelled(selection, selection.labels, wanted):
            selection = labelled
        else:
            choices = listed(selection.names(places))
            raise FormatError(
                f"no column of numbers starts with {quoted(wanted)}; choose `column`: {choices}",
                "column",
            )
    filled = [place for place in places if selection.table.sample(place)]
    if not filled:
        raise FormatError(
            f"there are no values in {listed(selection.names(places)) or 'the file'}", "column"
        )
    main = [p for p in filled if matches(selection.table.layout.main, selection.table.names[p])]
    if wanted is None and main and main != filled:
        others = listed(selection.names([place for place in filled if place not in main]))
        warn(f"The publisher's main series was read; `column` can also be {others}.")
        filled = main
    if len(filled) > 1:
        raise _several(selection.names(filled))
    return replace(selection, values=filled)


def _named(selection: Selection, wanted: str) -> list[int]:
    names = selection.names(selection.values)
    after_area = [re.sub(r"^\S+ ", "", name) if area_of_column(name) else name for name in names]
    found = best_matches(wanted, names) or best_matches(wanted, after_area)
    return [selection.values[match] for match in found]


def _several(names: list[str]) -> FormatError:
    if len(set(names)) == 1:
        return FormatError(f"several columns are named {quoted(names[0])}; rename them", "column")
    detail = f"the file holds several series; choose `column`: {listed(names)}"
    if len(areas := dict.fromkeys(filter(None, map(area_of_column, names)))) > 1:
        detail += f"; or `area`: {listed(areas)}"
    return FormatError(detail, "column")
