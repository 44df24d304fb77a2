"""Whatever the bytes, a parser gives a sound result or a FormatError, within its limits."""

import contextlib
import gzip
import io
import math
import os
import random
import zipfile
from itertools import pairwise

import pytest

from app.formats.documents import load_document
from app.formats.errors import FormatError, TooLarge
from app.formats.exports.auctions import read_auction
from app.formats.imports import ImportOptions, archives, cells, read_series, read_table
from tests.formats import test_publishers as published
from tests.formats.test_curve_orders import auction_json
from tests.formats.test_plain_tables import workbook

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1500"))
TABLES = [
    *(text for text, _ in published.TWO_HOURS.values()),
    "MARGINALPDBC;\n" + "".join(f"2025;03;30;{n};1;2;\n" for n in range(1, 24)) + "*",
    f"{published.OMIE_TITLE}\n;1;2\n{published.SPAIN};1,5;2",
    "Title\nDate;Time;a;b\n;;kWh;MW\n26.10.2025;02:00;1.234,5;1\n;02:00;2;3\n;03:00;2;3\nSum;;4",
    "year,month,day,hour,x\n2025,3,30,1,1.5\n2025,3,30,23,2\n",
    "start,end,zone,x\n2025-10-26T02:00+02:00,2025-10-26T02:00+01:00,CET,1\n",
    "# UTC\nDate,Hour,Quarter,tz,Pris kr/MWh\n2025-10-26,0,1,Europe/Oslo,1\n2025-10-26,0,2,UTC,2\n",
    "Datum;bis;x\n26.10.2025;2A:00;1\n26.10.2025;23:00;1\n26.10.2025;00:00;1\n",
    "t,t UTC,x\n2025-10-26 00:00,2025-10-25 22:00,1\n2025-10-26 04:00,2025-10-26 03:00,1\n",
    "time,x\n45000.5,1\n45000.75,2\n",
]
DOCUMENTS = [
    "base: &b {on: true, n: [1, 2.5e3]}\nother:\n  <<: *b\n  text: |\n    lines\n",
    auction_json().decode(),
]
PIECES = [
    *';,\t"\n\r:-./ 09<>[]{}&*#!|\x00\xa0²٣',
    *("", "24:00", "1e999", "NaN", "9" * 400, "0000", "9999", "+14:00", "Z", "CEST", "\\ud800"),
    *("2025-10-26 02:00", "31.02.2025", "null", "H0Q1", "Europe/Nowhere", "MWh", "1e308"),
]
OPTIONS = {
    "timezone": ["Europe/Berlin", "America/Havana", "Europe", "", "../x"],
    "column": ["", "a", "price"],
    "area": ["DK1", "ES", ""],
    "step_minutes": [1, 60, 1440],
    "where": ["=", "x=1", "Sequence 1"],
    "time_column": ["t", "end"],
    "period_column": ["x", "hour", ""],
    "time_marks": ["start", "end"],
    "date_order": ["mdy", "ymd"],
    "decimal": ["point", "comma"],
    "encoding": ["utf-7", "hex", "idna", "\x00", "unicode_escape"],
    "unit": ["GWh", "?"],
    "to_mw": [True],
}


def mutated(text, chance):
    for _ in range(chance.randint(0, 4)):
        at = chance.randrange(len(text) + 1)
        if chance.random() < 0.3:
            lines = text.split("\n")
            lines.insert(chance.randrange(len(lines)), chance.choice(lines))
            text = "\n".join(lines[: chance.choice([None, None, 2])])
        else:
            text = text[:at] + chance.choice(PIECES) + text[at + chance.choice([0, 1, 2, 12]) :]
    return text.encode(chance.choice(["utf-8"] * 4 + ["utf-16", "cp1252"]), "replace")


def check(data, options, needed=None):
    with contextlib.suppress(FormatError):
        read_table(data, options, needed=needed).model_dump_json()
    try:
        series = read_series(data, options, needed=needed)
    except FormatError as error:
        str(error).encode()
        return False
    assert all(item.start < item.end and math.isfinite(item.value) for item in series.items), data
    assert all(a.end <= b.start for a, b in pairwise(series.items)), data
    return bool(series.model_dump_json())


def test_damaged_tables():
    chance = random.Random(1)
    read = 0
    for _ in range(ROUNDS):
        names = chance.sample(sorted(OPTIONS), chance.randint(0, 2))
        options = {"timezone": "Europe/Berlin"} | {n: chance.choice(OPTIONS[n]) for n in names}
        data = mutated(chance.choice(TABLES), chance)
        read += check(data, ImportOptions(**options), needed=chance.choice([None, []]))
    assert read > ROUNDS / 20


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def test_damaged_workbooks_and_archives():
    chance = random.Random(2)
    parts = archives.unzip(
        workbook([["time", "x"], *([f"2025-07-01T0{h}:00Z", h] for h in (1, 2))])
    )
    read = 0
    for _ in range(ROUNDS // 20):
        name = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * 9])
        data = bytearray(zipped(parts | {name: mutated(parts[name].decode(), chance)}))
        if chance.random() < 0.4:
            data[-chance.randrange(1, 700)] = chance.randrange(256)
        read += check(bytes(data), ImportOptions())
    assert read


def test_damaged_documents():
    chance = random.Random(3)
    read = 0
    for _ in range(ROUNDS):
        data = mutated(chance.choice(DOCUMENTS), chance)
        with contextlib.suppress(FormatError):
            repr(load_document(data))
            read += bool(read_auction(data))
    assert read


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"xl/a.xml": data})])
def test_the_limit_counts_unpacked_bytes(pack, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(TooLarge, match="unpacks to more than"):
        read_series(pack(b"0" * 100_001), ImportOptions())


def test_an_archive_that_understates_its_size_is_refused():
    data = bytearray(zipped({"a.csv": b"0" * 100_000}))
    at = data.rindex(b"PK\x01\x02") + 24
    data[at : at + 4] = (10).to_bytes(4, "little")
    with pytest.raises(FormatError, match="damaged"):
        read_series(bytes(data), ImportOptions())


def test_one_point_cannot_expand_into_endless_rows():
    text = published.a44(published.time_series({1: 5}, 1, end="2199-01-01T00:00Z"))
    with pytest.raises(TooLarge):
        read_series(text.encode(), ImportOptions())


def test_the_files_of_an_archive_share_one_limit_on_rows(monkeypatch):
    monkeypatch.setattr(cells, "MAX_ROWS", 5)
    text = "t,x\n2025-07-01T00:00Z,1\n2025-07-01T01:00Z,2\n"
    with pytest.raises(TooLarge, match="more than 5 rows"):
        read_series(zipped({"a.csv": text, "b.csv": text}), ImportOptions())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_never_read(tmp_path, encoding):
    (tmp_path / "price").write_text("5")
    doctype = f'<!DOCTYPE a [<!ENTITY p SYSTEM "{(tmp_path / "price").as_uri()}">]>'
    text = published.a44(published.time_series({1: "&p;"})).replace("?>", f"?>{doctype}")
    for data in (text.encode(encoding), zipped({"[Content_Types].xml": text.encode(encoding)})):
        with pytest.raises(FormatError, match="entities are not read"):
            read_series(data, ImportOptions())
