"""The examples in the docs give what they show."""

import json
import re
import shlex
from pathlib import Path

from pytest import approx

from app.client import DEFAULT_URL
from tests.evaluation.plants import wind_farm

DOCS = Path(__file__).resolve().parents[2] / "docs" / "reference"


def words(line):
    return " ".join(line.split())


def test_the_commands_of_the_evidence_page(vpp):
    page = (DOCS / "evidence.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"`(\w+\.yaml)`:\n\n```yaml\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(content)
    examples = re.findall(r"^\$ vpp (.*)\n((?:[^$`].*\n)*)", page, re.MULTILINE)

    assert len(examples) == page.count("$ vpp")
    for command, shown in examples:
        ending = vpp(*shlex.split(command))
        assert ending.status == 0, ending.err
        for line in shown.splitlines():
            assert words(line) in words(ending.out)


def test_the_python_of_the_command_line_page(service, tmp_path, monkeypatch):
    page = (DOCS / "cli.md").read_text(encoding="utf-8").replace(DEFAULT_URL, service.url)
    monkeypatch.chdir(tmp_path)
    Path("request.json").write_text(json.dumps(wind_farm()))
    names = {}

    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, names)

    assert names["profit"] == names["plan"].summary.expected_profit == approx(115)
    assert names["bids"].query("price == 50")["volume_mw"].tolist() == approx([3])
