"""Made-up files in each publisher's other layouts."""

import io
import json
import zipfile

import pytest

from app.formats.errors import FormatError
from app.formats.imports import ImportOptions, read_series


def read(text, **options):
    """The format and unit, then each value with its UTC start and its minutes."""
    data = text.encode() if isinstance(text, str) else text
    series = read_series(data, ImportOptions(**options))
    items = [
        (f"{item.start:%m-%d %H:%M}", (item.end - item.start).total_seconds() / 60, item.value)
        for item in series.items
    ]
    return series.format, series.unit, items


def a44(*series):
    return (
        '<?xml version="1.0" encoding="UTF-8"?><Publication_MarketDocument xmlns="urn:x:7:3">'
        f"<type>A44</type>{''.join(series)}</Publication_MarketDocument>"
    )


def time_series(prices, minutes=60, sequence=1, curve="A03", end="2025-07-01T00:00Z"):
    points = "".join(
        f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>"
        for at, price in prices.items()
    )
    tag = "classificationSequence_AttributeInstanceComponent.position"
    return (
        "<TimeSeries><in_Domain.mRID>10Y1001A1001A82H</in_Domain.mRID>"
        "<out_Domain.mRID>10Y1001A1001A82H</out_Domain.mRID>"
        "<currency_Unit.name>EUR</currency_Unit.name>"
        f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><{tag}>{sequence}</{tag}>"
        f"<curveType>{curve}</curveType><Period><timeInterval><start>2025-06-30T22:00Z</start>"
        f"<end>{end}</end></timeInterval><resolution>PT{minutes}M</resolution>{points}"
        "</Period></TimeSeries>"
    )


NEW_ENTSOE = (
    '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
    '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"\n'
)
FIRST, SECOND = (f"01/07/2025 0{h}:00:00 - 01/07/2025 0{h + 1}:00:00" for h in (0, 1))
SEQUENCES = NEW_ENTSOE + "".join(
    f'"{span}","BZN|DE-LU","Sequence Sequence {sequence}","{price}","",""\n'
    for span, prices in ((FIRST, (1.5, 9)), (SECOND, (-2, 9)))
    for sequence, price in enumerate(prices, 1)
)
# Each holds 1.5 and -2 for the first two hours of 1 July 2025 in Central Europe.
TWO_HOURS = {
    "entsoe in UTC": (
        '"MTU (UTC)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"\n'
        '"30.06.2025 22:00 - 30.06.2025 23:00","1.50","EUR"\n'
        '"30.06.2025 23:00 - 01.07.2025 00:00","-2.00","EUR"\n'
        '"01.07.2025 00:00 - 01.07.2025 01:00","n/e",""\n',
        {"area": "NL"},
    ),
    "entsoe in Finnish time, with the currency by row": (
        '"MTU (EET/EEST)","Day-ahead Price [Currency/MWh]","Currency","BZN|FI"\n'
        '"01.07.2025 01:00 - 01.07.2025 02:00","1.50","EUR"\n'
        '"01.07.2025 02:00 - 01.07.2025 03:00","-2.00","EUR"\n',
        {},
    ),
    "entsoe with two auctions": (SEQUENCES, {"where": "Sequence 1"}),
    "entsoe with two auctions, by column": (SEQUENCES, {"column": "Sequence 1"}),
    "entsoe with a row per intraday period": (
        NEW_ENTSOE + f'"{FIRST}","BZN|ES","Without Sequence","1.5","{FIRST}","7"\n'
        f'"{FIRST}","BZN|ES","Without Sequence","1.5","{FIRST}","8"\n'
        f'"{SECOND}","BZN|ES","Sequence 2","","{SECOND}","8"\n'
        f'"{SECOND}","BZN|ES","Without Sequence","-2","",""\n',
        {},
    ),
    "entsoe with each line quoted whole by Excel": (
        "".join('"' + line.replace('"', '""') + '"\n' for line in SEQUENCES.splitlines()),
        {"where": "1"},
    ),
    "entsoe file library": (
        "DateTime\tResolutionCode\tAreaCode\tAreaTypeCode\tAreaName\tMapCode\tPrice\tCurrency\t"
        "UpdateTime\n"
        + "".join(
            f"2025-06-30 {hour}:00:00.000\tPT60M\t{eic}\tBZN\t{zone} BZN\t{zone}\t{price}\tEUR\t"
            "2025-06-30 13:26:14.014\n"
            for hour, ours in ((22, 1.5), (23, -2))
            for eic, zone, price in (
                ("10YNO-1--------2", "NO1", 9),
                ("10YFR-RTE------C", "FR", ours),
            )
        ),
        {"area": "FR"},
    ),
    "a44 at two resolutions": (
        a44(time_series({1: 9}, 15, 2), time_series({1: 1.5, 2: -2})),
        {"step_minutes": 60},
    ),
    "a44 with two auctions": (
        a44(time_series({1: 9}, 60, 2), time_series({2: -2, 1: 1.5}, curve="A01")),
        {"where": "Sequence 1", "area": "DE"},
    ),
    "a44 with a day repeated": (a44(*[time_series({1: 1.5, 2: -2})] * 2), {}),
    "smard in English": (
        "Start date;End date;Germany/Luxembourg [€/MWh] Calculated resolutions;"
        "Denmark 2 [€/MWh] Calculated resolutions\n"
        "Jul 1, 2025 12:00 AM;Jul 1, 2025 1:00 AM;1,001.00;1.50\n"
        "Jul 1, 2025 1:00 AM;Jul 1, 2025 2:00 AM;-;-2.00\n",
        {"area": "DK2"},
    ),
    "smard with start and end times": (
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Originalauflösungen\n"
        "01.07.2025;00:00;01:00;1,50\n01.07.2025;01:00;02:00;-2,00\n",
        {},
    ),
    "smard of 2020": (
        "Date;Time of day;Germany/Luxembourg[€/MWh];Germany/Austria/Luxembourg[€/MWh]\n"
        "Jul 1, 2025;12:00 AM;1.5;-\nJul 1, 2025;1:00 AM;-2;-\n",
        {},
    ),
    "energinet day-ahead prices": (
        "TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR;DayAheadPriceDKK\n"
        "2025-06-30 23:00:00;2025-07-01 01:00:00;DK1;-2,000000;-14,9\n"
        "2025-06-30 23:00:00;2025-07-01 01:00:00;DK2;9,000000;67,1\n"
        "2025-06-30 22:00:00;2025-07-01 00:00:00;DK1;1,500000;11,2\n",
        {"area": "DK1"},
    ),
    "energinet in capitals": (
        "HOUR_UTC;PRICE_AREA;SPOTPRICEDKK;SPOTPRICEEUR\n"
        "2025-06-30 22:00;DK1;11;1,5\n2025-06-30 23:00;DK1;-15;-2\n",
        {},
    ),
    "energinet as JSON": (
        json.dumps(
            {
                "records": [
                    {"HourDK": f"2025-07-01T0{h}:00:00", "PriceArea": "DK1", "SpotPriceEUR": price}
                    for h, price in enumerate([1.5, -2])
                ]
            }
        ),
        {},
    ),
    "nord pool with several areas": (
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);SE4 Price (EUR)\n"
        "01.07.2025 00:00:00;01.07.2025 01:00:00;9;1.5\n"
        "01.07.2025 01:00:00;01.07.2025 02:00:00;9;-2\n",
        {"area": "SE4"},
    ),
    "nord pool as JSON": (
        json.dumps(
            {
                "currency": "EUR",
                "multiAreaEntries": [
                    {"deliveryStart": f"2025-06-30T{h}:00:00Z", "entryPerArea": {"FI": price}}
                    for h, price in ((22, 1.5), (23, -2))
                ],
            }
        ),
        {"area": "FI"},
    ),
    "nord pool's older web table": (
        '<html><body><table><thead><tr><td colspan="4">Elspot Prices in EUR/MWh</td></tr>'
        "<tr><td>Data was last updated 01-07-2025</td></tr>"
        "<tr><td></td><td>Hours</td><td>SYS</td><td>Oslo</td></tr></thead>"
        "<tr><td>01-07-2025</td><td>00&nbsp;-&nbsp;01</td><td>9,00</td><td>1,50</td></tr>"
        "<tr><td>01-07-2025</td><td>01&nbsp;-&nbsp;02</td><td>9,00</td><td>-2,00</td></tr>",
        {"area": "NO1"},
    ),
}


@pytest.mark.parametrize("name", TWO_HOURS)
def test_every_layout_gives_the_same_prices(name):
    text, options = TWO_HOURS[name]
    expected = [("06-30 22:00", 60, 1.5), ("06-30 23:00", 60, -2)]
    assert read(text, **options)[1:] == ("EUR/MWh", expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SEQUENCES, "several series.*Sequence 1.*Sequence 2"),
        (TWO_HOURS["a44 at two resolutions"][0], "step_minutes`: 15, 60"),
        (TWO_HOURS["a44 with two auctions"][0], "several series.*Sequence 2.*Sequence 1"),
        (TWO_HOURS["energinet day-ahead prices"][0], "'DK1', 'DK2'"),
        (a44(time_series({3: 1})), "position '3'"),
        (a44("<Reason><text>No matching data found</text></Reason>"), "No matching data"),
    ],
)
def test_what_is_open_or_wrong_is_named(text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


@pytest.mark.parametrize(("curve", "values"), [("A03", [5, 5, 7, 7]), ("A01", [5, 7])])
def test_only_curve_type_a03_repeats_a_value(curve, values):
    items = read(a44(time_series({1: 5, 3: 7}, 30, curve=curve)))[2]
    assert [value for _, _, value in items] == values


def test_entsoe_labels_the_spring_change():
    rows = (
        '"30/03/2025 01:45:00 (CET) - 30/03/2025 03:00:00 (CEST)","BZN|NL","","1","",""\n'
        '"30/03/2025 03:00:00 - 30/03/2025 03:15:00","BZN|NL","","2","",""\n'
    )
    assert read(NEW_ENTSOE + rows)[2] == [("03-30 00:45", 15, 1), ("03-30 01:00", 15, 2)]


def test_entsoe_generation_has_its_zone_in_each_row():
    text = (
        '"Area","MTU","Solar  - Actual Aggregated [MW]","Waste  - Actual Aggregated [MW]"\n'
        '"BZN|DK2","01.07.2025 00:00 - 01.07.2025 01:00 (CET/CEST)","3","n/e"\n'
    )
    assert read(text) == ("entsoe_csv", "MW", [("06-30 22:00", 60, 3)])


def test_smard_thousands_without_decimals_follow_its_language():
    text = "Datum;Uhrzeit;Gesamt (Netzlast)[MWh]\n01.07.2025;00:00;9.818\n01.07.2025;00:15;9.707\n"
    assert read(text, to_mw=True)[2] == [("06-30 22:00", 15, 39272), ("06-30 22:15", 15, 38828)]


@pytest.mark.parametrize("header", ["MARGINALPDBC;", "MARGINALPIBC;"])
def test_omie_counts_a_hundred_quarters_in_autumn(header):
    rows = [f"2025;10;26;{period};0;{period}.5;" for period in range(1, 101)]
    items = read("\r\n".join([header, *rows, "*"]), area="ES")[2]
    assert (items[0], items[-1]) == (("10-25 22:00", 15, 1.5), ("10-26 22:45", 15, 100.5))


OMIE_TITLE = "OMIE - Mercado de electricidad;Fecha Emisión :01/11/2025 - 13:10;;02/11/2025;Precio;;"
SPAIN, PORTUGAL = (f"Precio marginal en el sistema {n} (EUR/MWh)" for n in ("español", "portugués"))
QUARTERS = [f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)]


@pytest.mark.parametrize(
    "lines",
    [
        [";" + ";".join(QUARTERS) + ";", SPAIN + ";  9,00" * 96 + ";", PORTUGAL + ";  1,50" * 96],
        [f"Fecha;Periodo;{SPAIN};{PORTUGAL};", *(f"02/11/2025;{q};9,00;1,50;" for q in QUARTERS)],
    ],
)
def test_omie_daily_reports_lie_either_way(lines):
    items = read("\n".join([OMIE_TITLE, "", *lines, ";;;"]).encode("latin-1"), area="PT")[2]
    assert (len(items), items[5]) == (96, ("11-02 00:15", 15, 1.5))


NYISO = '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Congestion ($/MWH"\n'


@pytest.mark.parametrize("price", ["LBMP", "10 Min Spinning Reserve"])
def test_nyiso_real_time_stamps_close_their_intervals(price):
    rows = "".join(f'"07/01/2025 00:{m}:00","WEST",61752,{m},0\n' for m in ("05", "10"))
    expected = [("07-01 04:00", 5, 5), ("07-01 04:05", 5, 10)]
    text = NYISO.replace("LBMP", price) + rows
    assert read(text, column=price) == ("nyiso_csv", "USD/MWh", expected)


def test_nord_pools_system_price_is_not_a_zones():
    text = "Delivery Start (CET);System Price (EUR)\n01.07.2025 00:00;1\n01.07.2025 01:00;2\n"
    assert read(text, area="SYS")[2][0] == ("06-30 22:00", 60, 1)
    with pytest.raises(FormatError, match="no area 'NO1'"):
        read(text, area="NO1")


def test_nyiso_load_names_its_zone_in_a_column():
    text = (
        '"Time Stamp","Time Zone","Name","PTID","Integrated Load"\n'
        '"11/02/2025 01:00:00","EST","WEST",61752,2\n"11/02/2025 01:00:00","EDT","WEST",61752,1\n'
    )
    assert read(text)[2] == [("11-02 05:00", 60, 1), ("11-02 06:00", 60, 2)]


def test_an_archive_of_daily_files_is_one_series():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("b.csv", NYISO + "07/02/2025 00:00,WEST,61752,2,0\n")
        archive.writestr("a.csv", NYISO + "07/01/2025 23:00,WEST,61752,1,0\n")
    assert read(packed.getvalue())[2] == [("07-02 03:00", 60, 1), ("07-02 04:00", 60, 2)]
