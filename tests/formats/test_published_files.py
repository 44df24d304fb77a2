"""Real downloads, against figures worked out independently of this project."""

import json
from datetime import datetime, timedelta

import pytest

from app.formats.errors import FormatError
from app.formats.imports import ImportOptions, read_series, read_table

SMARD_PRICES = "smard_prices_2024-03-31_23h.csv"
OMIE = "marginalpdbc_20250330.1"
NYISO = "20171105damlbmp_zone.csv"
CASES = [
    ("entsoe_de_lu_2024-03-31_23h.csv", {}, None),
    ("entsoe_de_lu_2024-03-31_23h.csv", {"area": "DE-LU", "timezone": "UTC"}, None),
    ("entsoe_fr_2022-10-30_25h.csv", {}, None),
    ("entsoe_dk1_2025-10-26_15min_25h.csv", {}, None),
    ("entsoe_dk1_2025-10-26_15min_25h.csv", {"area": "dk1", "step_minutes": 15}, None),
    ("entsoe_a44_es_2025-09-29_a03.xml", {}, None),
    ("entsoe_a44_es_2025-09-29_a03.xml", {"area": "ES", "column": "price"}, None),
    (SMARD_PRICES, {"column": "Deutschland"}, None),
    (SMARD_PRICES, {"area": "DE-LU"}, None),
    ("smard_load_2024-10-27_15min_25h.csv", {"column": "Netzlast"}, None),
    ("energinet_elspotprices_dk2_2024-10-27_25h.csv", {}, None),
    (
        "energinet_elspotprices_dk2_2024-10-27_25h.csv",
        {"column": "SpotPriceEUR", "area": "DK2"},
        None,
    ),
    ("nordpool_no2_2025-09-30_60min_to_15min.csv", {}, None),
    ("nordpool_no2_2025-09-30_60min_to_15min.csv", {"area": "NO2"}, None),
    (OMIE, {"area": "ES"}, None),
    (OMIE, {"area": "PT"}, 0),
    (NYISO, {"area": "N.Y.C."}, None),
    (NYISO, {"area": "WEST", "column": "LBMP"}, 0),
]


@pytest.fixture
def exports(shared):
    return shared / "data" / "exports"


@pytest.mark.parametrize(("name", "options", "other"), CASES)
def test_gives_the_expected_values(exports, name, options, other):
    listed = json.loads((exports / "expected.json").read_bytes())[name]
    expected = listed if other is None else listed["other_series"][other]
    series = read_series((exports / name).read_bytes(), ImportOptions(**options))
    items = series.items
    values = [item.value for item in items]
    assert (series.format, series.unit) == (listed["format"], expected["unit"])
    assert len(items) == expected["periods"]
    assert items[0].start == datetime.fromisoformat(expected["first_start_utc"])
    assert items[-1].start == datetime.fromisoformat(expected["last_start_utc"])
    assert values[:3] == expected["first_three"]
    assert sum(values) == pytest.approx(expected["sum"], abs=1e-6)
    assert (min(values), max(values)) == (expected["min"], expected["max"])
    assert [item.end for item in items[:-1]] == [item.start for item in items[1:]]
    minutes = {(item.end - item.start) / timedelta(minutes=1) for item in items}
    assert minutes == set(expected["resolution_minutes"])


@pytest.mark.parametrize(
    ("name", "options", "choices"),
    [
        (SMARD_PRICES, {}, ["Belgien", "DK2"]),
        (SMARD_PRICES, {"column": "Dänemark"}, ["Dänemark 1", "Dänemark 2"]),
        (SMARD_PRICES, {"column": "DE/AT/LU"}, ["no values"]),
        (OMIE, {}, ["ES", "PT"]),
        (NYISO, {}, ["N.Y.C.", "WEST"]),
        ("entsoe_fr_2022-10-30_25h.csv", {"area": "BE"}, ["no area 'BE'", "FR"]),
        ("entsoe_a44_es_2025-09-29_a03.xml", {"step_minutes": 30}, ["15, 60"]),
    ],
)
def test_a_choice_left_open_is_refused_with_the_choices(exports, name, options, choices):
    with pytest.raises(FormatError) as refusal:
        read_series((exports / name).read_bytes(), ImportOptions(**options))
    assert all(choice in str(refusal.value) for choice in choices)


def test_quarter_hour_energy_becomes_four_times_the_power(exports):
    data = (exports / "smard_load_2024-10-27_15min_25h.csv").read_bytes()
    series = read_series(data, ImportOptions(column="Netzlast", to_mw=True))
    assert (series.unit, series.items[0].value) == ("MW", 4 * 9818.75)


def test_a_year_of_history_keeps_its_empty_cells(shared):
    data = (shared / "data" / "market" / "dk2_2023_hourly.csv").read_bytes()
    table = read_table(data, ImportOptions())
    assert len(table.starts) == 8760
    assert table.columns["wind_offshore_forecast_mw"].count(None) == 25
    assert max(table.columns["da_price_eur_mwh"]) == 524.27
    assert table.units["mfrr_up_capacity_price_eur_mw_h"] == "EUR/MW/h"
