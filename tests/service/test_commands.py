"""The operator's commands, and those that the container files run."""

import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from app.cli import main
from app.settings import Settings
from tests.service.requests import wind

ROOT = Path(__file__).parents[2]


@pytest.fixture
def vpp(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, and gives its exit status and output."""
    monkeypatch.setenv("VPP_DATABASE_URL", f"sqlite:///{tmp_path}/vpp.sqlite")
    monkeypatch.setattr("app.logs.configure_logging", lambda level: None)

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(arguments)
        output = capsys.readouterr()
        return ending.value.code, output.err if ending.value.code else output.out

    return run


def test_keys_are_created_listed_and_revoked(vpp, tmp_path):
    _, secret = vpp("keys", "create", "--tenant", "north", "--scope", "read")
    [key] = json.loads(vpp("keys", "list", "--json")[1])
    assert (key["tenant"], key["scope"], key["revoked_at"]) == ("north", "read", None)
    assert key["id"] in secret and secret.strip() not in vpp("keys", "list")[1]
    assert vpp("keys", "revoke", key["id"])[0] == 0
    assert json.loads(vpp("keys", "list", "--json")[1])[0]["revoked_at"]
    assert vpp("keys", "revoke", "unknown")[0] == 1
    assert (tmp_path / "vpp.sqlite").stat().st_mode & 0o077 == 0
    assert vpp("prune", "--older-than-days", "30") == (0, "Deleted 0 jobs.\n")


def test_a_backup_is_restored_under_another_name_and_replaces_nothing(vpp, tmp_path, monkeypatch):
    backup, notes = str(tmp_path / "it's a backup"), tmp_path / "notes"
    assert "there is no file" in vpp("backup", backup)[1]
    vpp("keys", "create")
    keys = vpp("keys", "list", "--json")
    assert vpp("backup", backup)[0] == 0
    assert "exists" in vpp("backup", backup)[1] and "exists" in vpp("restore", backup)[1]
    monkeypatch.setenv("VPP_DATABASE_URL", f"sqlite:///{tmp_path}/restored.sqlite")
    notes.write_text("PGDMP")
    assert "not a backup of a SQLite database" in vpp("restore", str(notes))[1]
    assert vpp("restore", backup)[0] == 0 and vpp("keys", "list", "--json") == keys


@pytest.mark.parametrize("minor", [10, 15])
def test_make_names_the_python_versions_that_have_wheels(tmp_path, minor):
    assert 'requires-python = ">=3.11,<3.15"' in (ROOT / "pyproject.toml").read_text()
    (tmp_path / "sitecustomize.py").write_text(f"import sys; sys.version_info = (3, {minor}, 0)")
    python = f"PYTHON=env PYTHONPATH={tmp_path} {sys.executable}"
    command = ["make", "-f", ROOT / "Makefile", python, ".venv/bin/python"]
    ending = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ending.returncode and not (tmp_path / ".venv").exists()
    assert "needs Python 3.11 to 3.14" in ending.stderr and f"is 3.{minor}." in ending.stderr


def test_serve_says_why_it_will_not_start(vpp):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        status, message = vpp("serve", "--host", "0.0.0.0", "--port", port)
        assert status == 1 and "vpp keys create" in message
        assert "in use" in vpp("serve", "--port", port)[1]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("VPP_DATABASE_URL", "mysql://user:hunter2@db.invalid/vpp"),
        ("VPP_DATABASE_URL", "postgresql://user:hunter2@db.invalid:port/vpp"),
        ("VPP_DATABASE_URL", "sqlite:///no/such/folder/vpp.sqlite"),
        ("VPP_DATABASE_URL", "sqlite:///notes.txt"),
        ("VPP_MAX_STEPS", "many"),
        ("VPP_WEBHOOK_SECRET", "hunter2"),
    ],
)
def test_a_bad_setting_is_named_and_not_shown(vpp, monkeypatch, tmp_path, name, value):
    monkeypatch.chdir(tmp_path)
    Path("notes.txt").write_text("not a database\n" * 100)
    monkeypatch.setenv(name, value)
    status, message = vpp("migrate")
    assert status == 1 and name in message and "hunter2" not in message


def test_the_manual_lists_every_setting_and_no_other():
    manual = (ROOT / "docs" / "reference" / "operations.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `VPP_(\w+)` \| (.+?) \|", manual, re.MULTILINE))
    defaults = {name.upper(): field.default for name, field in Settings.model_fields.items()}
    assert listed.keys() == defaults.keys()
    numbers = {name: str(value) for name, value in defaults.items() if isinstance(value, int)}
    assert numbers.items() <= listed.items()


def test_the_compose_file_passes_on_every_setting_and_no_other():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    for name in ("migrate", "api", "worker"):
        passed = {each for each in services[name]["environment"] if each.startswith("VPP_")}
        assert passed == {f"VPP_{setting.upper()}" for setting in Settings.model_fields}


def test_the_api_does_not_import_the_solver():
    check = "import sys, app.api, app.processes; print({'linopy', 'highspy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


@pytest.mark.parametrize("dialect", ["postgresql"], scope="session")
def test_the_commands_of_the_compose_file_make_a_working_service(idle):
    compose, image = ((ROOT / name).read_text() for name in ("docker-compose.yml", "Dockerfile"))
    services = yaml.safe_load(compose)["services"]
    assert re.search(r"^USER (?!root|0)", image, re.MULTILINE)
    assert "VOLUME /data\n" in image and "WORKDIR /data\n" in image
    assert "${POSTGRES_PASSWORD:?" in compose and "${POSTGRES_PASSWORD:-" not in compose
    assert f"CMD {json.dumps(services['api']['command'][:-1])}" in image

    def is_healthy(name):
        _, program, *arguments = services[name]["healthcheck"]["test"]
        arguments = [each.replace("http://127.0.0.1:8000", idle.url) for each in arguments]
        command = [Path(sys.executable).with_name(program), *arguments]
        return subprocess.run(command, env=idle.environment, capture_output=True).returncode == 0

    assert idle.start(*services["migrate"]["command"][1:]).wait() == 0
    idle.http.headers.update(idle.key("default"))
    # The same command, kept to loopback.
    idle.serve(*services["api"]["command"][2:], "--host", "127.0.0.1")
    assert is_healthy("api") and not is_healthy("worker")
    idle.start(*services["worker"]["command"][1:])
    idle.solve(wind())
    idle.await_workers()
    assert is_healthy("worker")
