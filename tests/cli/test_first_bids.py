"""Runs docs/first-bids.md as it is written, on its made-up prices."""

import json
import re
import shlex
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs" / "first-bids.md").read_text(encoding="utf-8")


def run_commands(vpp, text):
    """Returns each command's output, with single spaces."""
    printed = []
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.S)).replace("\\\n", "")
    for line in script.splitlines():
        command, _, file = line.partition(" > ")
        ending = vpp(*shlex.split(command)[1:])
        assert ending.status == 0, ending.err
        if file:
            Path(file).write_text(ending.out, encoding="utf-8")
        printed.append(" ".join(ending.out.split()))
    return printed


def test_from_prices_to_an_order_and_on_to_the_service(vpp, service, monkeypatch):
    here, on_the_service = PAGE.split("## Use the service")
    exec(re.search(r"```python\n(.*?)```", here, re.S)[1], {})

    _, bids, *_ = run_commands(vpp, here)
    monkeypatch.setenv("VPP_URL", service.url)
    _, jobs = run_commands(vpp, on_the_service)

    for figure in ("Expected profit", "CVaR", "Undeliverable", "Gap", "Status"):
        assert figure in bids and figure in here
    curves = json.loads(Path("order.json").read_text())["curves"]
    assert len(curves) == 96
    # The exchange counts buying as positive. Power is cheapest at 03:00 and dearest at 18:00.
    assert curves[3 * 4]["curvePoints"][0]["volume"] > 0
    assert curves[18 * 4]["curvePoints"][-1]["volume"] < 0
    assert "succeeded" in jobs
