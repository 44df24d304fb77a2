"""A unit may stand beside the value, in each row, and may differ from row to row."""

import pytest

from app.formats.errors import FormatError
from app.formats.imports import ImportOptions, read_series, read_table


def meter(*rows, header="time,reading,kind"):
    """Half hours, each a value and its labels."""
    lines = [f"2027-02-03T{n // 2:02}:{n % 2 * 30:02}Z,{row}" for n, row in enumerate(rows)]
    return "\n".join([header, *lines]).encode()


def in_mw(data, **options):
    return [item.value for item in read_series(data, ImportOptions(to_mw=True, **options)).items]


@pytest.mark.parametrize(
    ("heading", "label", "mw"),
    [
        ("kind", "Drawn from the grid (kWh)", 0.006),
        ("kind", "Drawn from the grid (kW)", 0.003),
        ("kind", "Bezug [Wh]", 6e-6),
        ("kind", "Bezug [W]", 3e-6),
        ("kind", "import_kwh", 0.006),
        ("kind", "kWh delivered", 0.006),
        ("kind", "Roof 500 kW (kWh)", 0.006),
        ("kind", "KWH", 0.006),
        ("UOM", "kWh", 0.006),
        ("Unit of measure", "W", 3e-6),
        ("Maßeinheit", "MWh", 6),
        ("Unit", "kW", 0.003),
        ("side", "W", 3),
        ("kind", "Feeder W", 3),
        ("Woche", "KW 05", 3),
        ("Anlage", "KW Nord", 3),
        ("kind", "Leistung KW", 0.003),
    ],
)
def test_a_label_gives_the_unit(heading, label, mw):
    data = meter(f"3,{label}", f"3,{label}", header=f"time,reading,{heading}")
    assert in_mw(data) == [mw, mw]


@pytest.mark.parametrize("heading", ["kind", "unit"])
def test_each_row_is_converted_from_its_own_unit(heading):
    data = meter("3,kWh", "3,kW", "3000,Wh", header=f"time,reading,{heading}")
    assert in_mw(data) == [0.006, 0.003, 0.006]
    assert read_table(data, ImportOptions(to_mw=True)).columns == {"reading": [0.006, 0.003, 0.006]}
    with pytest.raises(FormatError, match=r"mixes units.*`to_mw`"):
        read_series(data, ImportOptions())


def test_the_rows_chosen_decide_the_unit():
    rows = [
        f"2027-02-03T00:{minute}Z,4,{label}"
        for minute in ("00", "30")
        for label in ("Active (kWh)", "Peak (kW)", "Reactive (kvarh)")
    ]
    data = "\n".join(["time,reading,kind", *rows]).encode()
    assert in_mw(data, where="Active (kWh)") == [0.008, 0.008]
    assert in_mw(data, where="Peak (kW)") == [0.004, 0.004]
    with pytest.raises(FormatError, match="not power or energy"):
        in_mw(data, where="Reactive (kvarh)")
    with pytest.raises(FormatError, match="choose `where`"):
        in_mw(data)


def test_a_price_in_a_label():
    data = meter("7,Spot (ct/kWh)", "8,Spot (ct/kWh)")
    assert [item.value for item in read_series(data, ImportOptions(currency="EUR")).items] == [
        70,
        80,
    ]


def test_a_label_of_the_volume_says_nothing_of_the_price():
    data = meter("3,50,Sold (MWh)", "3,60,Sold (MWh)", header="time,amount,price,kind")
    assert read_table(data, ImportOptions(to_mw=True)).columns == {
        "amount": [6, 6],
        "price": [50, 60],
    }


@pytest.mark.parametrize(
    "data",
    [
        meter("3,Channel 1 kWh", "3,Channel 1 kWh"),
        meter("3,Import (kWh)", "3,Import (kWh)", header="time,reading (kW),kind"),
    ],
)
def test_a_doubt_is_settled_by_the_unit_setting(data):
    with pytest.raises(FormatError, match="set `unit`"):
        in_mw(data)
    assert in_mw(data, unit="kWh") == [0.006, 0.006]


def test_the_unit_setting_cannot_contradict_a_label():
    with pytest.raises(FormatError, match="the file says kWh"):
        in_mw(meter("3,Import (kWh)", "3,Import (kWh)"), unit="MW")


def test_a_row_with_no_unit_among_several_is_refused():
    with pytest.raises(FormatError, match="mixes units"):
        in_mw(meter("3,Import (kWh)", "3,Estimated", "3,Import (kW)"))
