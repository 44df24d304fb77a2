"""The small examples run as they are printed, here on fewer scenarios to save time."""

import re
from pathlib import Path

import pytest

from solver_core.examples import small_plants


@pytest.mark.parametrize("name", small_plants())
def test_an_example_runs_as_it_is(vpp, name):
    printed = vpp("example", name).out
    Path("request.yaml").write_text(re.sub(r"scenarios: \d+", "scenarios: 3", printed))

    assert "#" in printed
    summary = vpp("solve", "request.yaml", "--json", "--threads", 1).json
    assert summary["status"] == "optimal"
    assert not any(re.search("NOT DELIVERABLE|no price guards", one) for one in summary["warnings"])
    assert not any("No reserve is offered" in warning for warning in summary["warnings"])


def test_an_unknown_example_lists_the_others(vpp):
    ending = vpp("example", "batery")
    assert ending.status == 2
    assert "solar-battery" in ending.err
