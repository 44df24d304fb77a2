"""What a worker and the API check as they start."""

import sqlite3

import pytest

from app.database.startup import has_wal_reset_bug
from tests.service.harness import Service
from tests.service.postgres import own_postgres


def test_a_worker_waits_for_its_database_but_not_for_ever_nor_for_a_wrong_name(tmp_path):
    with own_postgres() as postgres, Service(tmp_path, postgres.url) as service:
        postgres.crash()
        service.configure(database_wait_s=600)
        patient = service.start("worker")
        service.configure(database_wait_s=1)
        impatient = service.start("worker")
        assert impatient.wait() == 1 and "Connection refused" in impatient.log.read_text()
        assert impatient.events("waiting for the database")
        patient.await_event("waiting for the database")
        postgres.start()
        patient.await_event("worker started")

        service.configure(database_url=f"{postgres.url}x", database_wait_s=600)
        mistyped = service.start("worker")
        assert mistyped.wait() == 1 and "no database 'postgresx'" in mistyped.log.read_text()
        assert not mistyped.events("waiting for the database")


@pytest.mark.parametrize(
    ("versions", "is_faulty"),
    [
        ("3.7.0 3.40.1 3.44.5 3.45.0 3.45.7 3.49.2 3.50.6 3.51.0 3.51.2", True),
        ("3.6.23 3.44.6 3.44.10 3.50.7 3.50.8 3.51.3 3.52.0 3.100.0 4.0.0", False),
    ],
)
def test_the_versions_of_sqlite_with_the_wal_reset_bug(versions, is_faulty):
    for version in versions.split():
        assert has_wal_reset_bug(tuple(map(int, version.split(".")))) == is_faulty, version


def test_the_service_warns_of_a_faulty_sqlite_only_if_it_uses_one(service, dialect):
    is_exposed = dialect == "sqlite" and has_wal_reset_bug(sqlite3.sqlite_version_info)
    assert ("WAL-reset bug" in service.processes[0].log.read_text()) == is_exposed
