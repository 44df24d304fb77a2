"""Tables in the place of a list."""

import io
from datetime import datetime

import openpyxl
import pytest

from app.formats.requests import resolve_files
from solver_core.base.errors import InvalidRequest

SESSION = {"id": "007", "arrive": "2026-01-15T17:30:00+00:00", "energy_mwh": 0.0425}
LEAVING = {"depart": "2026-01-16T06:00:00Z", "charge_mw": 0.011}


def entries(folder, data, name="cars.csv", **settings):
    """A list at a place where any fields pass."""
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return resolve_files({"any": {"file": name, **settings}}, folder)["any"]


def sessions(folder, text, day="2026-01-15", warn=None, **settings):
    (folder / "cars.csv").write_text(text)
    document = {
        "horizon": {"delivery_day": day},
        "forecasts": {"sessions": {"depot": {"file": "cars.csv", "timezone": "UTC", **settings}}},
    }
    return resolve_files(document, folder, warn=warn)["forecasts"]["sessions"]["depot"]


@pytest.mark.parametrize(
    "text",
    [
        "id,arrive,energy_mwh,discharge_mw\n007,2026-01-15T17:30:00Z,0.0425,\n",
        "\ufeffID;Arrive;Energy_kWh\r\n007;2026-01-15 18:30;42,5\r\n\r\n",
    ],
)
def test_a_csv_file_in_either_style(tmp_path, text):
    found = sessions(tmp_path, text, timezone="Europe/Berlin", constants=LEAVING)
    assert found == [SESSION | LEAVING]


@pytest.mark.parametrize(
    ("time", "order"),
    [("02.01.2026 18:30", None), ("2 Jan 2026 18:30", None), ("1/2/2026 6:30 PM", "mdy")],
)
def test_other_spellings_of_times(tmp_path, time, order):
    found = entries(tmp_path, f"id,arrive\na,{time}", timezone="Europe/Berlin", date_order=order)
    assert found == [{"id": "a", "arrive": "2026-01-02T17:30:00+00:00"}]


def test_a_workbook_with_nested_fields(tmp_path):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["id", "arrive", "energy_kwh", "reserve.max_up_kw"])
    book.active.append(["007", datetime.fromisoformat("2026-01-15T17:30"), 42.5, 5])
    book.save(buffer)
    found = entries(tmp_path, buffer.getvalue(), "cars.xlsx", timezone="UTC")
    assert found == [SESSION | {"reserve": {"max_up_mw": 0.005}}]


@pytest.mark.parametrize(
    ("text", "settings", "fault"),
    [
        ("id,arrive\na,2026-01-15 18:30", {}, "line 2, arrive: .* has no offset"),
        ("id,arrive\na,2026-10-25 02:30", {"timezone": "Europe/Berlin"}, "in a clock change"),
        ("id,arrive\na,31.02.2026 18:30", {}, "write times as"),
        (
            "id,arrive\na,01/02/2026 18:30\nb,01/05/2026 18:30\nc,03/05/2026 8:00",
            {},
            "set `date_order`",
        ),
        ("id;energy_kwh\na;1.250", {}, "a decimal point or a thousands mark"),
        ("id,energy_kwh\na,42,5", {}, "line 2 has more cells"),
        ("charge_kw,charge_mw\n1,2", {}, "more than one column gives"),
        ("id\na", {"scale": 2}, "any/scale"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, settings, fault):
    with pytest.raises(InvalidRequest, match=fault):
        entries(tmp_path, text, **settings)


OWN = (
    "Ticket,Plugged in,Unplugged,{energy},Bay\n7,2026-01-15 06:00,2026-01-15 09:30,{value},North\n"
)
MAPPED = {"id": "ticket", "arrive": "Plugged in", "depart": "Unplugged"}


def own_headings(folder, field="energy_kwh", energy="Charged", value=18, **changes):
    settings = {
        "columns": MAPPED | {field: energy},
        "constants": {"charge_kw": 22},
        "ignore": ["bay"],
    }
    return sessions(folder, OWN.format(energy=energy, value=value), **settings | changes)


@pytest.mark.parametrize(
    ("field", "heading", "value"),
    [
        ("energy_kwh", "Charged", 18),
        ("energy_mwh", "Charged", 0.018),
        ("energy_kwh", "Charged (kWh)", 18),
        ("energy_mwh", "Charged (kWh)", 18),
        ("energy_mwh", "kWhDelivered", 18),
        ("energy_mwh", "kwhSum", 18),
        ("energy_mwh", "totalKwh", 18),
        ("energy_mwh", "Energy [Wh]", 18000),
    ],
)
def test_own_headings_are_mapped_in_their_own_unit(tmp_path, field, heading, value):
    assert own_headings(tmp_path, field, heading, value) == [
        {
            "id": "7",
            "arrive": "2026-01-15T06:00:00+00:00",
            "depart": "2026-01-15T09:30:00+00:00",
            "energy_mwh": 0.018,
            "charge_mw": 0.022,
        }
    ]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"columns": {}}, "no field is named 'Ticket', 'Plugged in'.* under `columns`"),
        ({"ignore": []}, "no field is named 'Bay'.* under `ignore`"),
        ({"constants": {}}, "no column gives 'charge_mw'.* under `constants`"),
        ({"columns": {"Ticket": "id"}}, "write the field first, as id: Ticket"),
        ({"columns": {"id": "Tiket"}}, "the headings are 'Ticket'"),
        ({"constants": {"power": 1}}, "constants: .*'power' is no field"),
        ({"constants": {"energy_mwh": 1}}, "more than one column or constant"),
        ({"energy": "Charged (kW)"}, "is in kW, which does not fit"),
        ({"energy": "Charged (Wh)"}, "is in Wh, which does not fit 'energy_kwh'"),
    ],
)
def test_a_refusal_of_headings_names_the_setting(tmp_path, changes, fault):
    with pytest.raises(InvalidRequest, match=fault):
        own_headings(tmp_path, **changes)


def test_any_list_may_have_its_own_headings(tmp_path):
    (tmp_path / "homes.csv").write_text("Serial,Size (kWh),Street\n12,13.5,Elm\n")
    homes = {"file": "homes.csv", "columns": {"id": "Serial", "capacity_mwh": "Size (kWh)"}}
    with pytest.raises(InvalidRequest, match="no field is named 'Street'"):
        resolve_files({"portfolio": {"storages": homes}}, tmp_path)
    resolved = resolve_files({"portfolio": {"storages": homes | {"ignore": ["Street"]}}}, tmp_path)
    assert resolved["portfolio"]["storages"] == [{"id": "12", "capacity_mwh": 0.0135}]


@pytest.mark.parametrize(
    "row",
    [
        "b,2026-01-12 08:00,2026-01-12 10:00,NA",
        "b,2026-01-12 08:00,2026-01-12 10:00,-3",
        "b,2026-01-12 08:00,2026-01-12 07:00,3",
        "b,2026-01-12 08:00,,3",
        "b,soon,2026-01-12 10:00,3",
        "b,2026-01-12 08:00,2026-01-12 10:00,3,5",
    ],
)
def test_a_faulty_session_matters_only_on_its_own_day(tmp_path, row):
    text = f"id,arrive,depart,energy_kwh\na,2026-01-15 08:00,2026-01-15 10:00,5\n{row}\n"
    warnings, constants = [], {"charge_kw": 11}

    found = sessions(tmp_path, text, warn=warnings.append, constants=constants)

    assert [session["id"] for session in found] == ["a"]
    assert len(warnings) == 1
    assert "line 3" in warnings[0]
    with pytest.raises(InvalidRequest, match="line 3"):
        sessions(tmp_path, text, day="2026-01-12", constants=constants)


def test_a_car_with_no_departure_may_still_be_there_the_next_day(tmp_path):
    text = "arrive,depart\n2026-01-15 08:00,2026-01-15 10:00\n2026-01-14 18:00,\n"
    with pytest.raises(InvalidRequest, match="line 3, depart"):
        sessions(tmp_path, text, constants={"charge_kw": 11, "energy_kwh": 5})
