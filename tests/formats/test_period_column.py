"""A column that numbers a day's periods may have any heading."""

from datetime import UTC, datetime, timedelta

import pytest

from app.formats.errors import FormatError
from app.formats.imports import ImportOptions, read_series


def numbered(count, day="2027-02-03", spelling="{}", first=1):
    rows = [f"{day},{spelling.format(first + n)},{100 + n}" for n in range(count)]
    return "\n".join(["Doba,Cislo,Cena (EUR/MWh)", *rows]).encode()


def read(data, **options):
    return read_series(data, ImportOptions(timezone="Europe/Prague", **options)).items


@pytest.mark.parametrize(
    ("data", "midnight", "minutes"),
    [
        (numbered(24), (2027, 2, 2, 23), 60),
        (numbered(24, first=0), (2027, 2, 2, 23), 60),
        (numbered(48, spelling="SP{:02}"), (2027, 2, 2, 23), 30),
        (numbered(96, spelling="{}.0"), (2027, 2, 2, 23), 15),
        (numbered(50, "2026-10-25"), (2026, 10, 24, 22), 30),
        (numbered(92, "2027-03-28"), (2027, 3, 27, 23), 15),
    ],
)
def test_a_named_column_counts_from_local_midnight(data, midnight, minutes):
    start, step = datetime(*midnight, tzinfo=UTC), timedelta(minutes=minutes)
    assert [(item.start, item.end, item.value) for item in read(data, period_column="cis")] == [
        (start + n * step, start + (n + 1) * step, 100 + n) for n in range(data.count(b"\n"))
    ]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({}, "if 'Cislo' numbers the day's periods, set `period_column`"),
        ({"column": "Cena"}, "set `period_column`"),
        ({"time_column": "Cislo"}, "with `period_column`"),
        ({"period_column": "Hodina"}, "choose `period_column`: 'Cislo'"),
    ],
)
def test_a_refusal_names_the_setting(options, fault):
    with pytest.raises(FormatError, match=fault):
        read(numbered(48), **options)


def test_numbered_meters_with_a_row_a_day_are_still_chosen_by_where():
    rows = [f"2027-02-0{day},{meter},{10 * meter}" for day in (3, 4) for meter in (1, 2, 3)]
    data = "\n".join(["date,meter,kWh", *rows]).encode()
    assert [item.value for item in read(data, where="meter=2")] == [20, 20]
