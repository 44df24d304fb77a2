"""A fault refuses a file only where its rows are needed, and never changes another day."""

import random
from datetime import UTC, date, datetime, timedelta

import pytest

from app.formats.errors import FormatError
from app.formats.imports import ImportOptions, read_series
from app.formats.requests import resolve_files
from solver_core.base.errors import InvalidRequest

FIRST = datetime(2027, 2, 13, tzinfo=UTC)
HOUR, DAY = timedelta(hours=1), timedelta(days=1)
# Each layout's header, and the time cells of the hour that starts at `at`.
LAYOUTS = {
    "starts": ("time", lambda at: f"{at:%Y-%m-%d %H:%M}"),
    "ends": ("end", lambda at: f"{at + HOUR:%Y-%m-%d %H:%M}"),
    "ranges": ("from;to", lambda at: f"{at:%Y-%m-%d %H:%M};{at + HOUR:%Y-%m-%d %H:%M}"),
    "split": ("date;time", lambda at: f"{at:%Y-%m-%d;%H:%M}"),
    "periods": ("date;period", lambda at: f"{at:%Y-%m-%d};{at.hour + 1}"),
    "closing": ("date;time", lambda at: f"{at:%Y-%m-%d};{at + HOUR:%H:%M}"),
}
DAMAGE = {
    "text": lambda time, value: [f"{time};pending"],
    "twice": lambda time, value: [f"{time};{value}", f"{time};7"],
    "cells": lambda time, value: [f"{time};{value};5"],
    "mark": lambda time, value: [f"{time};1,25"],
    "unit": lambda time, value: [f"{time};{value} kWh"],
    "no such date": lambda time, value: [f"{time[:8]}30{time[10:]};{value}"],
    "no time": lambda time, value: [f"{time[:-1]}?;{value}"],
}


def table(layout="starts", damage=None, hours=(), days=3, newest_first=False):
    """Hour n costs n + 0.5."""
    header, spelled = LAYOUTS[layout]
    rows = []
    for n in range(24 * days):
        time, value = spelled(FIRST + n * HOUR), n + 0.5
        rows += DAMAGE[damage](time, value) if n in hours else [f"{time};{value}"]
    return "\n".join([f"{header};price (EUR/MWh)", *(rows[::-1] if newest_first else rows)])


def read_day(text, day, timezone="UTC"):
    start = FIRST + day * DAY
    options = ImportOptions(timezone=timezone)
    series = read_series(text.encode(), options, needed=[(start, start + DAY)])
    items = [item for item in series.items if start <= item.start < start + DAY]
    return [(item.start, item.end, item.value) for item in items], series.warnings


def hours_of(day):
    hours = range(24 * day, 24 * day + 24)
    return [(FIRST + n * HOUR, FIRST + (n + 1) * HOUR, n + 0.5) for n in hours]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_fault_refuses_its_own_day_and_no_other(layout, damage):
    chance = random.Random(layout + damage)
    for hour in (0, 23, 24, 47, 71, chance.randrange(72)):
        text = table(layout, damage, [hour], newest_first=chance.random() < 0.5)
        for day in range(3):
            if day == hour // 24:
                with pytest.raises(FormatError):
                    read_day(text, day)
                continue
            items, warnings = read_day(text, day)
            assert items == hours_of(day), hour
            assert any(f"A fault on 2027-02-{13 + hour // 24}" in each for each in warnings), hour
        with pytest.raises(FormatError):
            read_series(text.encode(), ImportOptions(timezone="UTC"))


def test_many_faulty_days_give_few_warnings():
    items, warnings = read_day(table("starts", "text", range(30, 240, 24), days=10), 0)
    assert items == hours_of(0)
    assert sum("A fault on" in warning for warning in warnings) == 5
    assert any("4 more days, from 2027-02-19 to 2027-02-22" in warning for warning in warnings)


def test_a_day_cut_off_at_half_is_not_read_in_longer_periods():
    rows = [f"2027-02-{day};{n + 1};1" for day, count in ((13, 96), (14, 48)) for n in range(count)]
    text = "\n".join(["date;period;price", *rows])
    assert len(read_day(text, 0)[0]) == 96
    with pytest.raises(FormatError, match="count to 48"):
        read_day(text, 1)


def test_dates_in_two_orders_put_every_day_in_doubt():
    rows = [f"{day} 0{hour}:00;1" for day in ("13/02/2027", "02/14/2027") for hour in range(3)]
    with pytest.raises(FormatError, match="`date_order`"):
        read_day("\n".join(["time;price", *rows]), 0)


def resolved(folder, text, document, **settings):
    (folder / "prices.csv").write_text(text)
    warnings = []
    reference = {"file": "prices.csv", "timezone": "UTC", **settings}
    return resolve_files(document(reference), folder, warn=warnings.append), warnings


def schedule(day, **horizon):
    return lambda prices: {
        "horizon": {"delivery_day": day, **horizon},
        "forecasts": {"day_ahead_price": prices},
    }


@pytest.mark.parametrize("change", [date(2026, 10, 25), date(2027, 3, 28)])
def test_a_file_that_ignores_a_clock_change(tmp_path, change):
    days = [change + n * DAY for n in (-1, 0, 1)]
    text = "\n".join(["time,EUR/MWh", *(f"{day} {h:02}:00,{h}" for day in days for h in range(24))])
    berlin = {"timezone": "Europe/Berlin"}
    for day in (days[0], days[2]):
        request, [warning] = resolved(tmp_path, text, schedule(day, **berlin), **berlin)
        assert [point["value"] for point in request["forecasts"]["day_ahead_price"]] == [*range(24)]
        assert f"A fault on {change}" in warning
    with pytest.raises(InvalidRequest, match="the clocks go"):
        resolved(tmp_path, text, schedule(change, **berlin), **berlin)


def test_an_earlier_day_is_the_one_needed(tmp_path):
    text = table("starts", "text", [30])
    request, _ = resolved(tmp_path, text, schedule("2027-02-14"), days_back=1)
    assert request["forecasts"]["day_ahead_price"][0]["value"] == 0.5
    with pytest.raises(InvalidRequest, match="'pending' is not a number"):
        resolved(tmp_path, text, schedule("2027-02-15"), days_back=1)


def study(*days):
    vary = {"horizon.delivery_day": list(days)}
    return lambda prices: {"request": schedule("2027-02-14")(prices), "vary": vary}


def backtest(**days):
    return lambda prices: {"request": {"horizon": {}}, "history": prices, **days}


@pytest.mark.parametrize(
    ("beside", "on"),
    [
        (study("2027-02-13", "2027-02-15"), study("2027-02-13", "2027-02-14")),
        (backtest(first_day="2027-02-15"), backtest(first_day="2027-02-14")),
        (backtest(last_day="2027-02-13"), backtest()),
        (backtest(days=["2027-02-13", "2027-02-15"]), backtest(days=["2027-02-14"])),
    ],
)
def test_studies_and_backtests_need_the_days_that_they_plan(tmp_path, beside, on):
    text = table("starts", "text", [30])
    _, [warning] = resolved(tmp_path, text, beside)
    assert "A fault on 2027-02-14" in warning
    with pytest.raises(InvalidRequest, match="line 32"):
        resolved(tmp_path, text, on)


def test_a_change_of_currency_on_another_day(tmp_path):
    rows = [f"{FIRST + n * HOUR:%FT%RZ},{n},{'BGN' if n < 24 else 'EUR'}" for n in range(48)]
    text = "\n".join(["time,Price [Currency/MWh],Currency", *rows])
    request, [warning] = resolved(tmp_path, text, schedule("2027-02-14"))
    assert [point["value"] for point in request["forecasts"]["day_ahead_price"]] == [*range(24, 48)]
    assert "mixes units" in warning
