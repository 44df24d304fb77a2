import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from app.cli import main
from app.client import Client
from tests.service.harness import serving


@dataclass
class Ending:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def line(self, start):
        """The words of the only line of output that begins with `start`."""
        [found] = [line for line in self.out.splitlines() if line.strip().startswith(start)]
        return " ".join(found.split())


@pytest.fixture
def vpp(capsys, monkeypatch, tmp_path):
    """Runs a command in an empty folder. A dict among the arguments is saved as a file first."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VPP_URL", raising=False)
    monkeypatch.delenv("VPP_API_KEY", raising=False)

    def run(*arguments):
        words = []
        for position, argument in enumerate(arguments):
            if isinstance(argument, dict):
                Path(f"{position}.json").write_text(json.dumps(argument))
                argument = f"{position}.json"
            words.append(str(argument))
        with pytest.raises(SystemExit) as ending:
            main(words)
        return Ending(ending.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture
def client(service):
    with Client(service.url) as connected:
        yield connected
