"""Tables as people save them. Each must give the clean file's values, or a refusal."""

import gzip
import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.formats.errors import FormatError
from app.formats.imports import ImportOptions, read_series

BERLIN = ZoneInfo("Europe/Berlin")
EXPECTED = [("2025-07-14T11:00", 1234.5), ("2025-07-14T12:00", -0.25)]


def imported(text, **options):
    data = text.encode() if isinstance(text, str) else text
    return read_series(data, ImportOptions(**{"timezone": "Europe/Berlin"} | options))


def read(text, **options):
    return [
        (f"{item.start:%Y-%m-%dT%H:%M}", item.value) for item in imported(text, **options).items
    ]


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "spelling",
    [
        *("2025-07-14 {h}:00", "2025-07-14T{h}:00:00.000", "2025/7/14 {h}:00", "20250714T{h}00"),
        *("14.07.2025 {h}:00", "14.7.25 {h}.00", "14/07/2025 {h}:00", "7/14/25 {pm}:00 PM"),
        *("14-Jul-2025 {h}:00", "Mon, 14 Jul 2025 {utc}:00:00 GMT", "14. Juli 2025 {h}:00 Uhr"),
        *("July 14, 2025 at {pm} pm", "2025-07-14T{utc}:00Z", "2025-07-14 {h}:00:00+02:00"),
        *("2025-07-14 {h}:00 CEST", "20250714{h}00", "14.07.2025 {h}:00-{next}:00", "{unix}"),
        *("2025-07-14T0{ny}:00-04:00", "2025-07-14 {h}:00:00 +0200", "14/07/2025 {h}h00"),
        *(
            "2025-07-14T{h}:00+02:00[Europe/Berlin]",
            "Mon Jul 14 {h}:00:00 2025",
            "{h}:00 14.07.2025",
        ),
    ],
)
def test_date_spellings(spelling):
    times = [
        spelling.format(h=h, pm=h - 12, utc=h - 2, ny=h - 6, next=h + 1, unix=1752444000 + 3600 * h)
        for h in (13, 14)
    ]
    assert read(f"time;wind\n{times[0]};1234,5\n{times[1]};-0,25\n") == EXPECTED


@pytest.mark.parametrize(
    ("first", "second"),
    [
        *[("1.234,5", "-0,25"), ("1,234.50", "-.25"), ("1 234,5", "−0,25"), ("1'234.5", "(0.25)")],
        *[("1\u202f234,50 €", "-0,25 €"), ("+1.2345E3", "-2.5e-1"), ("$1,234.50", "-$0.25")],
    ],
)
def test_number_spellings(first, second):
    assert read(f'time,x\n2025-07-14 13:00,"{first}"\n2025-07-14 14:00,"{second}"') == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "As of 13.07.2025;2\n\nZEIT;WIND\n;\n14.07.2025 13:00;1234,5\n\n14.07.2025 14:00;-0,25",
        "sep=|\r\ntime|wind\r\n2025-07-14 14:00|-0.25\r\n2025-07-14 13:00|1234.5\r\nTotal|1234.25",
        "2025-07-14 13:00\t1234.5\r2025-07-14 14:00\t-0.25\r",
        ",wind , time\n0, 1234.5 , 2025-07-14 13:00\n1,-0.25,2025-07-14 14:00\n",
        "date,hour,wind\n2025-07-14,0,\n2025-07-14,13,1234.5\n2025-07-14,14,-0.25\n",
        "Date;Time;Wind\n;;MW\n14.07.2025;13:00;1234,5\n;14:00;-0,25\n",
        "Year,Month,Day,Hour,Minute,wind\n2025,7,14,13,0,1234.5\n2025,7,14,14,0,-0.25\n",
        "Dato;Tid;Vind\n14.07.2025;13.00;1234,5\n14.07.2025;14.00;-0,25\n",
        "date,time,wind\n2025-07-14,1300,1234.5\n2025-07-14,1400,-0.25\n",
        "local,stamp,x\n14.07.25 13:00,2025-07-14T11Z,1234.5\n14.07.25 14:00,2025-07-14T12Z,-0.25",
        "hour ending,wind\n2025-07-14 14:00,1234.5\n2025-07-14 15:00,-0.25\n",
        "time_utc,wind\n2025-07-14 11:00,1234.5\ntime_utc,wind\n2025-07-14 12:00,-0.25\n",
        "Day;From;To;Wind\n14.07.2025;13:00;14:00;1234,5\n14.07.2025;14:00;15:00;-0,25\n",
    ],
)
def test_table_shapes(text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252", "gzip"]
)
def test_encodings(encoding):
    text = "Zeit;Süd [€/MWh];Nord\n14.07.2025 13:00;1234,5;1\n14.07.2025 14:00;-0,25;1\n"
    data = gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding)
    assert read(data, column="süd") == EXPECTED
    assert imported(data, column="süd").unit == "EUR/MWh"


def test_a_workbook_with_notes_typed_dates_and_numbers_as_text():
    one, two = (datetime.fromisoformat(f"2025-07-14T{at}") for at in ("12:59:59.998", "14:00"))
    rows = [["Wind forecast"], [], [None, "Time", "MW"], [None, one, 1234.5], [None, two, "-0,25"]]
    assert read(workbook([["Read me first"]], rows)) == EXPECTED
    with pytest.raises(FormatError, match="choose `sheet`"):
        read(workbook(rows, rows))


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    day=st.sampled_from(["2025-10-25T22:00Z", "2025-03-29T23:00Z", "2024-12-30T23:00Z"]),
    minutes=st.sampled_from([15, 30, 60]),
    cents=st.lists(st.integers(-500_000, 500_000), min_size=20, max_size=30),
    spelling=st.sampled_from(
        ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%FT%T%z"]
    ),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    separator=st.sampled_from(";\t,"),
    newest_first=st.booleans(),
)
def test_any_habit_gives_the_values_back(
    day, minutes, cents, spelling, marks, separator, newest_first
):
    step = timedelta(minutes=minutes)
    starts = [datetime.fromisoformat(day) + n * step for n in range(len(cents))]
    numbers = [f"{cent / 100:,.2f}".translate(str.maketrans(",.", marks)) for cent in cents]
    rows = [
        f'{start.astimezone(BERLIN).strftime(spelling)}{separator}"{number}"'
        for start, number in zip(starts, numbers, strict=True)
    ]
    series = imported("\n".join([f"time{separator}x", *rows[:: -1 if newest_first else 1]]))
    assert [(item.start, item.end, item.value) for item in series.items] == [
        (start, start + step, cent / 100) for start, cent in zip(starts, cents, strict=True)
    ]


def test_numbered_hours_count_through_the_autumn_change():
    rows = "".join(f"2025,10,26,{hour},{hour}\n" for hour in range(1, 26))
    values = read("year,month,day,hour,x\n" + rows)
    assert (values[0], values[-1]) == (("2025-10-25T22:00", 1), ("2025-10-26T22:00", 25))


@pytest.mark.parametrize(
    ("day", "hours", "first"),
    [
        ("2025-03-30", [1, 2, *range(4, 25)], "2025-03-29T23:00Z"),
        ("2025-10-26", [1, 2, 3, *range(3, 25)], "2025-10-25T22:00Z"),
    ],
)
def test_numbered_hours_may_follow_the_clock(day, hours, first):
    items = imported("date,hour,x\n" + "".join(f"{day},{hour},1\n" for hour in hours)).items
    starts = [datetime.fromisoformat(first) + timedelta(hours=n) for n in range(len(hours))]
    assert [item.start for item in items] == starts


def end_on_old_clock(start):
    return start.replace(tzinfo=None) + QUARTER


def end_on_new_clock(start):
    return (start.astimezone(UTC) + QUARTER).astimezone(BERLIN)


QUARTER = timedelta(minutes=15)
# A header, and the time cells of the quarter hour that starts at `at` and is the day's `n`th.
WHOLE_DAYS = {
    "end,x": lambda at, n: f"{end_on_new_clock(at):%F %R}",
    "Period ending,x": lambda at, n: f"{end_on_old_clock(at):%F %R}",
    "Datum,Uhrzeit,x": lambda at, n: f"{at:%d.%m.%Y},{end_on_old_clock(at):%R}",
    "Date,Period,x": lambda at, n: f"{at:%F},{n}",
    "Date,Hour,Minute,x": lambda at, n: f"{at:%F},{at.hour},{at.minute}",
    "Date,Hour,Quarter,x": lambda at, n: f"{at:%F},{n // 4 + 1},{n % 4 + 1}",
    "Date,Hour,QH,x": lambda at, n: f"{at:%F},{at.hour},{n % 4 + 1}",
    "Date,Time (UTC),Time,x": lambda at, n: f"{at:%F},{at.astimezone(UTC):%R},{at:%R}",
    "time,zone,x": lambda at, n: f"{at.astimezone(UTC):%F %R},UTC",
    "time,tz,x": lambda at, n: f"{at.astimezone(ZoneInfo('Asia/Tokyo')):%F %R},Asia/Tokyo",
    "time (GMT/BST),x": lambda at, n: f"{at.astimezone(ZoneInfo('Europe/London')):%F %R}",
    "time (UTC+1/UTC+2),x": lambda at, n: f"{at:%F %R}",
    "time (est.),x": lambda at, n: f"{at:%F %R}",
}


@pytest.mark.parametrize("header", WHOLE_DAYS)
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("midnight", "count"),
    [("2025-03-29T23:00Z", 92), ("2025-07-13T22:00Z", 96), ("2025-10-25T22:00Z", 100)],
)
def test_whole_days_in_quarters(header, way, midnight, count):
    starts = [datetime.fromisoformat(midnight) + n * QUARTER for n in range(count)]
    rows = [f"{WHOLE_DAYS[header](at.astimezone(BERLIN), n)},{n}" for n, at in enumerate(starts)]
    assert [
        (i.start, i.end, i.value) for i in imported(table(*rows[::way], header=header)).items
    ] == [(start, start + QUARTER, n) for n, start in enumerate(starts)]


@pytest.mark.parametrize(("day", "first_h"), [("2025-03-30", 3), ("2025-10-26", 5)])
def test_blocks_of_four_hours_follow_the_clock(day, first_h):
    items = imported(table(*(f"{day} {hour:02}:00;1" for hour in range(0, 24, 4)))).items
    assert [(i.end - i.start) / timedelta(hours=1) for i in items] == [first_h, 4, 4, 4, 4, 4]


def test_quarters_cut_off_at_noon_are_not_half_hours():
    rows = [f"2025-07-{day};{n + 1};1" for day, count in ((14, 96), (15, 48)) for n in range(count)]
    text = table(*rows, header="date;period;x")
    with pytest.raises(FormatError, match="count to 48"):
        read(text)
    assert read(text, step_minutes=15)[-1][0] == "2025-07-15T09:45"


def test_rows_out_of_order_are_sorted_with_a_warning():
    series = imported(table(*(f"2025-07-14 {hour}:00;{hour}" for hour in (10, 11, 12, "09"))))
    assert [item.value for item in series.items] == [9, 10, 11, 12]
    assert "line 5 is out of time order" in series.warnings[0]


@pytest.mark.parametrize(("one", "other"), [("time", "time"), ("time", "time UTC")])
def test_tables_side_by_side_do_not_share_their_times(one, other):
    rows = [f"2025-07-14T{hour}:00Z;1;2025-07-15T{hour}:00Z;2" for hour in (10, 11)]
    with pytest.raises(FormatError, match="several columns"):
        read(table(*rows, header=f"{one};a;{other};b"), column="b")


@pytest.mark.parametrize(
    "times",
    [
        [f"26.10.2025;{hour}" for hour in (1, 2, "3A", "3B", *range(4, 25))],
        [f"26.10.2025;{hour}:00" for hour in (0, 1, "2A", "2B", *range(3, 24))],
    ],
)
def test_the_repeated_hour_may_be_lettered(times):
    values = read(table(*(f"{at};{n}" for n, at in enumerate(times)), header="Datum;Stunde;x"))
    assert values[2:4] == [("2025-10-26T00:00", 2), ("2025-10-26T01:00", 3)]


def test_a_workbooks_times_may_have_lost_their_format():
    rows = [["14.07.2025", 13 / 24, 1234.5], ["14.07.2025", 14 / 24, -0.25]]
    assert read(workbook([["Date", "Time", "x"], *rows])) == EXPECTED


def test_a_sign_tells_columns_apart():
    text = table(*(f"{row};-7" for row in HOURS), header="t;Volume (+) [MW];Volume (-) [MW]")
    assert read(text, column="volume (-)")[0][1] == -7
    with pytest.raises(FormatError, match="no column"):
        read(table(*HOURS, header="t;A+ [kWh]"), column="A-")


def test_one_label_never_joins_two_series():
    text = table(f"{HOURS[0]};North wind", f"{HOURS[1]};South wind", header="t;x;site")
    with pytest.raises(FormatError, match="'North wind', 'South wind'"):
        read(text, where="wind")


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *[("Pris [kr/MWh]", "kr/MWh"), ("Pris kr/MWh", "kr/MWh"), ("Spot (p/kWh)", "p/kWh")],
        *[("Price (EUR) per kWh", "EUR/kWh"), ("Price per MWh", "per MWh"), ("Wind [p.u.]", "pu")],
        *[("Load [MWh/day]", "MWh/day"), ("Load [1000 kWh]", None), ("PV (500 kW)", None)],
    ],
)
def test_what_only_mentions_watts_is_not_converted(name, unit):
    text = table(*HOURS, header=f"time;{name}")
    assert imported(text).unit == unit
    with pytest.raises(FormatError, match=r"not power or energy|set `unit`"):
        read(text, to_mw=True)


def test_an_end_may_be_the_last_minute():
    (item,) = imported("from,to,x\n2025-07-14 13:00,2025-07-14 13:14,1").items
    assert item.end - item.start == timedelta(minutes=15)


@pytest.mark.parametrize(("title", "zone"), [("Times in", "UTC"), ("# in", "Europe/London")])
def test_a_title_that_disagrees_gives_warnings(title, zone):
    warnings = imported(f"{title} {zone}, load in kWh\n" + table(*HOURS)).warnings
    assert [zone in warnings[0], "kWh" in warnings[1]] == [True, True]


def test_a_saved_import_keeps_its_unit():
    saved = imported(table(*HOURS, header="time;load [kWh]")).model_dump_json()
    assert [value for _, value in read(saved, to_mw=True)] == [0.001, 0.002]


def test_cet_in_a_heading_is_the_local_clock_unless_a_fixed_zone_is_given():
    text = "time (CET),x\n2025-07-14 13:00,1\n2025-07-14 14:00,2\n"
    assert read(text, timezone=None)[0] == ("2025-07-14T11:00", 1)
    assert read(text, timezone="Etc/GMT-1")[0] == ("2025-07-14T12:00", 1)


def test_a_missing_row_is_a_gap_and_not_a_longer_interval():
    series = imported("time,x\n" + "".join(f"2025-07-14T0{h}:00Z,1\n" for h in (0, 1, 3)))
    assert series.items[1].end == datetime(2025, 7, 14, 2, tzinfo=UTC)
    assert "no value from 2025-07-14T02:00Z to 2025-07-14T03:00Z" in series.warnings[0]


@pytest.mark.parametrize(
    ("name", "unit", "mw"),
    [
        ("load [kWh]", "kWh per 15 minutes", 0.4),
        ("load (kW·h)", "kWh per 15 minutes", 0.4),
        ("LoadMWh", "MWh per 15 minutes", 400),
        ("load_kw", "kW", 0.1),
        ("Load K W", "kW", 0.1),
        ("LOADKWH", "kWh per 15 minutes", 0.4),
        ("load (MWh/h)", "MW", 100),
        ("load in kilowatt-hours", "kWh per 15 minutes", 0.4),
        ("Wind (2 MW turbine) kW", "kW", 0.1),
        ("Leistung / kW", "kW", 0.1),
        ("Hochtarif [kWh]", "kWh per 15 minutes", 0.4),
    ],
)
def test_energy_is_not_taken_for_power(name, unit, mw):
    text = f"time,{name}\n2025-07-14 13:00,100\n2025-07-14 13:15,100\n"
    assert (imported(text).unit, read(text)[0][1]) == (unit, 100)
    assert read(text, to_mw=True)[0][1] == mw


def table(*rows, header="time;x"):
    return "\n".join([header, *rows])


HOURS = ("2025-07-14 13:00;1", "2025-07-14 14:00;2")


@pytest.mark.parametrize(
    ("text", "options", "option", "message"),
    [
        (table(*HOURS), {"timezone": None}, "timezone", "no time zone"),
        (table(*HOURS), {"timezone": "Mars/Olympus"}, "timezone", "unknown time zone"),
        (table("01/02/2025 00:00;1", "01/02/2025 01:00;2"), {}, "date_order", "2025-02-01.*01-02"),
        (table("2025-07-14 13:00;1.234", HOURS[1]), {}, "decimal", "1.234 with.*1234 with"),
        (table(*(f"{row};3" for row in HOURS), header="t;a;b"), {}, "column", "'a', 'b'"),
        (table(*HOURS), {"column": "y"}, "column", "'x'"),
        (table(HOURS[0]), {}, "step_minutes", "one row"),
        (table(*HOURS, header="time;Energy"), {"to_mw": True}, "unit", "energy or power"),
        (table(*(f"2025-10-26 0{h}:00;1" for h in (1, 2, 3))), {}, "timezone", "only once"),
        (table(*(f"2025-03-30 0{h}:00;1" for h in (1, 2, 3))), {}, "timezone", "does not exist"),
        (table(*HOURS, HOURS[1]), {}, None, "line 3 and line 4 both cover"),
        (table(HOURS[0], "2025-07-14 14:00;2,5 ca"), {}, None, "line 3.*not a number"),
        (table("2025-07-14 13:00;1,5", "2025-07-14 14:00;2.5"), {}, None, "mixes decimal"),
        (table(*HOURS, "2025-07-32 15:00;3"), {}, None, "line 4"),
        (table("2025-07-14 1200x;3", *HOURS), {}, None, "line 2"),
        (table(*HOURS, *[";3"] * 12), {}, None, "not a date"),
        ("time,x\n2025-07-14 13:00,1,5\n2025-07-14 14:00,2,5", {}, None, "quotation marks"),
        (table(HOURS[0], '2025-07-14 14:00;"2', "2025-07-14 15:00;3"), {}, None, "not closed"),
        (table(*HOURS, "Jly 14, 2025 15:00;3"), {}, None, "line 4"),
        ("", {}, None, "empty"),
    ],
)
def test_a_refusal_names_the_cause_and_the_setting(text, options, option, message):
    with pytest.raises(FormatError, match=message) as refusal:
        read(text, **options)
    assert refusal.value.option == option


@pytest.mark.parametrize("grouped", ["1.250", "1,250"])
def test_whole_hundreds_show_a_mark_to_be_for_thousands(grouped):
    series = imported(table("2025-07-14 13:00;750", f"2025-07-14 14:00;{grouped}"))
    assert [item.value for item in series.items] == [750, 1250]
    assert "was read as 1250" in series.warnings[0]


def test_a_row_of_units_never_shortens_a_stated_unit():
    assert imported(table("-;EUR", *HOURS, header="time;price [EUR/MWh]")).unit == "EUR/MWh"


def test_settings_settle_what_is_ambiguous():
    text = table("01/02/2025 00:00;1.234", "01/02/2025 01:00;2")
    assert read(text, date_order="mdy", decimal="comma")[0] == ("2025-01-01T23:00", 1234)
