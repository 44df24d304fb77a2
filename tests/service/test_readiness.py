"""A database that answers, but is read-only or full."""

import shutil
from types import SimpleNamespace

import psutil
import psycopg
import pytest
import sqlalchemy as sa

from app.database.engine import UNREACHABLE, Database
from app.database.migrate import migrate
from app.database.write_probe import WriteProbe
from tests.service.harness import Service, until
from tests.service.postgres import own_postgres
from tests.service.requests import misbehaving, wind, with_faults


def assert_refuses_writes(service):
    ready = until(lambda: (answer := service.http.get("/readyz")).status_code != 200 and answer)
    assert (ready.status_code, ready.json()["database"]) == (503, False)
    refused = service.http.post("/v1/schedules", json=wind())
    assert (refused.status_code, refused.json()["code"]) == (503, "database_unavailable")
    metrics = service.http.get("/metrics").text
    assert "vpp_database_up 1.0" in metrics and "vpp_database_writable 0.0" in metrics


def test_a_read_only_postgresql_shows_and_a_finished_plan_outlasts_it(tmp_path):
    def set_read_only(value):
        with psycopg.connect(postgres.url.replace("+psycopg", ""), autocommit=True) as connection:
            connection.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
            connection.execute("SELECT pg_reload_conf()")

    # With so long a timeout, the worker's last heartbeat alone would keep it ready.
    with (
        own_postgres() as postgres,
        Service(tmp_path, postgres.url, worker_timeout_s=600) as service,
    ):
        process = with_faults(service).serve()
        service.await_workers()
        running, queued = service.submit(misbehaving("waits for the gate")), service.submit(wind())
        service.await_solver(running)
        set_read_only("on")
        assert_refuses_writes(service)
        service.gate.touch()
        until(lambda: len(process.events("the database takes no writes")) == 2)  # The worker's.
        set_read_only("off")
        jobs = [service.wait(job_id) for job_id in (running, queued)]
        assert [(job["status"], job["attempts"]) for job in jobs] == [("succeeded", 1)] * 2
        until(lambda: service.http.get("/readyz").status_code == 200)
        assert service.sql("SELECT count(*) FROM workers") == [(1,)]


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux")
def test_a_sqlite_file_that_the_api_cannot_write_shows_while_the_worker_beats(tmp_path):
    with Service(tmp_path) as service:
        api = psutil.Process(service.serve("--no-worker").pid)
        service.sql(
            "INSERT INTO workers (id, host, pid, ready, seen_at) "
            "VALUES ('w', 'h', 1, true, '2200-01-01 00:00:00.000000')"
        )
        assert service.http.get("/readyz").status_code == 200
        usual = api.rlimit(psutil.RLIMIT_FSIZE)
        api.rlimit(psutil.RLIMIT_FSIZE, (2**14, usual[1]))
        assert_refuses_writes(service)
        api.rlimit(psutil.RLIMIT_FSIZE, usual)
        assert service.http.get("/readyz").status_code == 200


@pytest.fixture
def sqlite(tmp_path):
    migrate(database := Database(f"sqlite:///{tmp_path}/vpp.sqlite"))
    database.engine.dispose()
    yield database
    database.engine.dispose()


@pytest.mark.parametrize("pragma", ["query_only = ON", "max_page_count = 1"])
def test_a_read_only_or_full_sqlite_fails_the_probe(sqlite, pragma):
    sa.event.listen(sqlite.engine, "connect", lambda opened, _: opened.execute(f"PRAGMA {pragma}"))
    assert sqlite.answers() and not WriteProbe(sqlite).succeeds()


def test_a_connection_that_was_opened_read_only_is_not_used_again(sqlite):
    with sqlite.read() as connection:
        connection.exec_driver_sql("PRAGMA query_only = ON")
    with pytest.raises(UNREACHABLE), sqlite.write() as connection:
        connection.exec_driver_sql("DELETE FROM workers")
    assert WriteProbe(sqlite).succeeds()


def test_a_full_disk_fails_the_probe_while_sqlites_log_still_has_room(sqlite, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=4096))
    assert not WriteProbe(sqlite).succeeds()


def test_another_writer_is_no_refusal_and_the_probe_leaves_nothing_behind(idle):
    migrate(database := idle.database)
    probe = WriteProbe(database)
    with database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql("LOCK TABLE workers")
        assert probe.succeeds()
    assert probe.succeeds() and idle.sql("SELECT * FROM workers") == []
    if database.is_sqlite:
        with database.read() as one, database.read() as other:
            waits_ms = [
                each.exec_driver_sql("PRAGMA busy_timeout").scalar() for each in (one, other)
            ]
        assert waits_ms == [60_000, 60_000]
