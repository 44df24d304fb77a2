"""Runs docs/reference/walkthrough.md as it is written, on ENTSO-E's prices for the 100-step day."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from lxml import etree

from app.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "reference" / "walkthrough.md").read_text(
    encoding="utf-8"
)


def blocks(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.S))


def vpp(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(arguments)
    return ending.value.code


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VPP_URL", raising=False)


def test_from_a_price_file_and_a_spreadsheet_to_bids(shared):
    shutil.copy(shared / "data/exports/entsoe_dk1_2025-10-26_15min_25h.csv", "prices.csv")
    exec(blocks("python"), {})
    Path("request.yaml").write_text(blocks("yaml"))
    for command in blocks("sh").replace("\\\n", "").splitlines():
        assert vpp(*shlex.split(command)[1:]) == 0, command

    curves = json.loads(Path("curve-order.json").read_text())["curves"]
    assert [c["contractId"] for c in curves] == [
        f"NOR_QH_DA_1-20251026-{n:02}" for n in range(1, 101)
    ]
    for points in (curve["curvePoints"] for curve in curves):
        assert (points[0]["price"], points[-1]["price"]) == (-500, 4000)
        assert all(point["volume"] == round(point["volume"], 1) for point in points)
    # Mean wind is 4 MW and the load 2 MW, so the plant sells.
    assert sum(curve["curvePoints"][-1]["volume"] for curve in curves) < -100

    document = etree.parse("reserve-bid.xml")
    xsd = shared / "markets/cim/iec62325-451-7-reservebiddocument_v7_4.xsd"
    etree.XMLSchema(file=str(xsd)).assertValid(document)
    bid_mw = [float(element.text) for element in document.iter("{*}quantity.quantity")]
    offered_mw = pd.read_excel("plan.xlsx", "reserves")["volume_mw"].tolist()
    assert len(offered_mw) == 25
    assert bid_mw == [mw for mw in offered_mw if mw]
    assert bid_mw and set(bid_mw) <= {1, 2}


def test_the_made_up_files_are_read_too(capsys):
    exec(blocks("python"), {})
    assert vpp("import", "prices.csv", "--json") == 0
    series = json.loads(capsys.readouterr().out)
    assert (series["format"], len(series["items"])) == ("entsoe_csv", 100)
    assert vpp("import", "site.xlsx", "--column", "Load") == 1
    assert "see --timezone" in capsys.readouterr().err
