"""Separate API and worker processes that are killed, frozen and shut down."""

import signal

from tests.service.harness import is_gone, until
from tests.service.requests import FAULTS, misbehaving, wind


def dispatch_rows(service, job_id):
    return len(service.sql("SELECT 1 FROM dispatch WHERE schedule_id = :id", id=job_id))


def test_work_survives_kill_9_of_the_api_and_of_a_worker(idle):
    api = idle.serve("--no-worker")
    assert idle.http.get("/readyz").json() == {
        "status": "unavailable",
        "database": True,
        "workers": 0,
    }
    currencies = ["EUR", FAULTS["waits for the gate"], "USD"]
    study = idle.submit({"request": wind(), "vary": {"market.currency": currencies}}, "studies")
    api.kill_now()

    first = idle.start("worker")
    until(lambda: len(first.events("solving")) == 2)
    second = idle.serve()
    # The gate holds the first worker, so the last case spreads to the second.
    until(lambda: idle.job(study)["progress"]["done"] == 2)
    [solver] = first.solvers()
    first.kill_now()
    until(lambda: is_gone(solver.pid))
    idle.gate.touch()

    job = idle.wait(study)
    assert (job["status"], job["attempts"]) == ("succeeded", 2)
    assert [item["currency"] for item in idle.get(job["result_url"])["items"]] == currencies
    assert [event["unit"] for event in second.events("solving")] == [2, 1, 3]
    idle.await_workers(1)


def test_a_frozen_worker_publishes_nothing_twice_and_sigterm_costs_no_attempt(idle):
    idle.configure(drain_s=0)
    api, frozen = idle.serve("--no-worker"), idle.start("worker")
    job_id = idle.submit(misbehaving("waits for the gate"))
    idle.await_solver(job_id)
    with idle.database.write() as connection:  # So that it is not frozen holding a lock.
        if not idle.database.is_sqlite:
            connection.exec_driver_sql("LOCK TABLE workers, jobs")
        frozen.send_signal(signal.SIGSTOP)
    successor = idle.start("worker")
    idle.await_solver(job_id, attempt=2)
    idle.gate.touch()
    assert idle.wait(job_id)["status"] == "succeeded"
    frozen.send_signal(signal.SIGCONT)
    idle.await_workers(2)

    idle.gate.unlink()
    handed_back = idle.submit(misbehaving("waits for the gate"))
    stopped, solver = idle.await_solver(handed_back)
    stopped.terminate()
    assert stopped.wait() == 0 and is_gone(solver)
    idle.gate.touch()
    job = idle.wait(handed_back)
    assert (job["status"], job["attempts"]) == ("succeeded", 1)
    assert [dispatch_rows(idle, each) for each in (job_id, handed_back)] == [2, 2]
    assert [event["job_id"] for event in frozen.events("job succeeded")].count(job_id) == 0
    for process in (api, frozen, successor):
        process.terminate()
    assert [process.wait() for process in (api, frozen, successor)] == [0, 0, 0]
    assert idle.sql("SELECT 1 FROM workers") == []
