import csv
import io
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from app.formats.errors import FormatError
from app.formats.exports import ExportOptions, export, frames
from app.formats.imports import ImportOptions, read_series

WIND = "+wind <&> Ærø"


def content(plan, **options):
    return export(plan, ExportOptions(**options)).content


def rows(plan, **options):
    return list(csv.DictReader(io.StringIO(content(plan, **options).decode())))


def test_bids_tell_the_repeated_hour_apart(reserve_plan):
    times = [(row["start_utc"], row["start_local"]) for row in rows(reserve_plan)]
    assert times[2:4] == [
        ("2025-10-26T00:00:00Z", "2025-10-26T02:00:00+02:00"),
        ("2025-10-26T01:00:00Z", "2025-10-26T02:00:00+01:00"),
    ]


def test_offers_carry_their_price_and_backing(reserve_plan):
    first = rows(reserve_plan, table="reserves")[0]
    assert (first["product"], first["volume_mw"], first["price"]) == ("fcr_n", "11.5", "2.5")
    assert first["backing_=battery_up_mw"] == "11.5"


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_a_plan_with_no_offers_gives_a_header(wind_plan, kind):
    read = {"csv": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}[kind]
    table = read(io.BytesIO(content(wind_plan, format=kind, table="reserves")))
    assert table.empty
    assert "start_local" in table.columns


def test_csv_defuses_text_and_leaves_negative_numbers(wind_plan):
    dispatch = rows(wind_plan, table="dispatch", scenario="@calm")
    assert {(row["scenario"], row["probability"]) for row in dispatch} == {("'@calm", "0.25")}
    assert (dispatch[0]["asset"], dispatch[-1]["power_mw"]) == (f"'{WIND}", "-4")


def test_expected_dispatch_weighs_the_scenarios(wind_plan):
    dispatch = rows(wind_plan, table="expected_dispatch", asset=WIND)
    assert [(row["power_mw"], row["shed_mw"]) for row in dispatch] == [("2.5", "")] * 24


def test_a_workbook_stores_ids_as_text(wind_plan, reserve_plan):
    for plan, ids in ((wind_plan, {WIND, "#N/A"}), (reserve_plan, {"=battery"})):
        book = openpyxl.load_workbook(io.BytesIO(content(plan, format="xlsx")))
        assert book.sheetnames == ["bids", "reserves", "expected_dispatch", "dispatch"]
        cells = book["dispatch"]["C"][1:]
        assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in ids}
    assert book["bids"]["A2"].value == datetime.fromisoformat("2025-10-25T22:00")


def test_a_long_dispatch_is_left_out_of_a_workbook_with_a_note(wind_plan, monkeypatch):
    monkeypatch.setattr(frames, "MAX_UNASKED_ROWS", 95)
    monkeypatch.setattr(frames, "MAX_SHEET_ROWS", 95)
    book = openpyxl.load_workbook(io.BytesIO(content(wind_plan, format="xlsx")))
    assert "96 rows" in book["dispatch"]["A2"].value
    with pytest.raises(FormatError, match="96 rows"):
        content(wind_plan, format="xlsx", table="dispatch")


def test_parquet_keeps_ids_and_zones(reserve_plan):
    table = pd.read_parquet(io.BytesIO(content(reserve_plan, format="parquet")))
    assert table["asset"].tolist() == ["=battery"] * 25
    assert str(table["start_local"].dt.tz) == "Europe/Copenhagen"
    assert table["start_utc"][24] == pd.Timestamp("2025-10-26T22:00Z")


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_can_be_imported_again(wind_plan, kind):
    data = content(wind_plan, format=kind, table="bids")
    items = read_series(data, ImportOptions(column="volume")).items
    assert items[0].start == datetime.fromisoformat("2026-01-15T00:00Z")
    assert [item.value for item in items] == [3] * 23 + [-1]


def test_an_unknown_scenario_is_refused_with_the_choices(wind_plan):
    with pytest.raises(FormatError, match="'@calm', 'windy'"):
        content(wind_plan, table="dispatch", scenario="stormy")


@pytest.mark.parametrize(
    ("options", "idle"),
    [
        ({"delivery_day": "2020-01-01"}, "delivery_day"),
        ({"scenario": "windy"}, "scenario"),
        ({"table": "expected_dispatch", "scenario": "windy"}, "scenario"),
        ({"table": "reserves", "asset": WIND}, "asset"),
    ],
)
def test_a_filter_that_would_do_nothing_is_refused(wind_plan, options, idle):
    with pytest.raises(FormatError, match=f"not narrowed by `{idle}`"):
        content(wind_plan, **options)
