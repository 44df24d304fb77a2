"""Jobs on several workers while processes are killed at random.

python -m benchmarks.chaos [--sqlite]; PostgreSQL is the server in VPP_TEST_DATABASE_URL.
"""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import httpx

from app.http.examples import SCHEDULE_REQUEST
from tests.service.harness import Service, scratch_postgres, until

STEPS = 96
BACKLOG = 12
STUCK_S = 120
# About how long a POST and a solve take, so that a kill may land anywhere in one.
POST_S, SOLVE_S = 0.03, 0.2


def request_for(number: int) -> dict[str, Any]:
    """The two-scenario wind farm with its prices scaled, so that no two results are alike."""
    prices = {"day_ahead_price": 50, "shortage_price": 70, "surplus_price": 40}
    return SCHEDULE_REQUEST | {
        "horizon": {"start": "2026-01-15T00:00:00Z", "steps": STEPS},
        "forecasts": {name: price * number for name, price in prices.items()},
    }


class Chaos:
    def __init__(self, service: Service, workers: int, seed: int) -> None:
        self.service = service
        self.random = random.Random(seed)
        self.api = service.serve("--no-worker")
        self.workers = [service.start("worker") for _ in range(workers)]
        self.ids: dict[int, str] = {}
        self.kills: Counter[str] = Counter()
        self.first_published: dict[str, object] = {}
        service.await_workers(workers)

    def ended(self) -> int:
        """How many jobs have ended. Notes when each result was first seen."""
        with self.service.database.read() as connection:
            for job_id, when in connection.exec_driver_sql("SELECT id, created_at FROM schedules"):
                self.first_published.setdefault(job_id, when)
            query = "SELECT count(*) FROM jobs WHERE finished_at IS NOT NULL"
            return int(connection.exec_driver_sql(query).scalar_one())

    def run(self, jobs: int, kills: int) -> None:
        fatal = set(self.random.sample(range(1, jobs + 1), kills))
        for number in range(1, jobs + 1):
            until(lambda number=number: number - self.ended() <= BACKLOG, STUCK_S)
            if number not in fatal:
                self._submit(number)
                continue
            target = self.random.choice(["api", "worker", "worker", "solver", "solver"])
            if target == "api":
                self._kill_api_during(number)
            else:
                self._kill_busy(target, number)
            self.kills[target] += 1

    def _submit(self, number: int) -> None:
        key = {"Idempotency-Key": str(number)}
        self.ids[number] = self.service.submit(request_for(number), headers=key)

    def _kill_api_during(self, number: int) -> None:
        """The POST is then repeated with its key, as a careful client would."""
        killing = threading.Timer(self.random.uniform(0, POST_S), self.api.kill_now)
        killing.start()
        with suppress(httpx.TransportError):
            self._submit(number)
        killing.join()
        self.api = self.service.serve("--no-worker")
        self._submit(number)

    def _kill_busy(self, target: str, number: int) -> None:
        """Hits the next worker to begin a solve, since killing an idle one proves little."""
        begun = {each: len(each.events("solving")) for each in self.workers}
        self._submit(number)
        worker = until(
            lambda: next((each for each in begun if each.events("solving")[begun[each] :]), None),
            STUCK_S,
        )
        time.sleep(self.random.uniform(0, SOLVE_S))
        if target == "worker":
            worker.kill_now()
            self.workers[self.workers.index(worker)] = self.service.start("worker")
        else:
            for solver in worker.solvers():
                solver.kill()

    def faults(self) -> Counter[str]:
        sql = self.service.sql
        statuses = dict(sql("SELECT id, status FROM jobs"))
        results = {
            row[0]: row for row in sql("SELECT id, created_at, expected_profit FROM schedules")
        }
        rows = dict(sql("SELECT schedule_id, count(*) FROM dispatch GROUP BY 1"))
        faults = Counter(dict.fromkeys(["lost", "stuck", "failed", "published twice", "wrong"], 0))
        faults["published twice"] = len(statuses.keys() - self.ids.values())
        for number, job_id in self.ids.items():
            if (status := statuses.get(job_id, "lost")) != "succeeded":
                faults[status if status in ("lost", "failed") else "stuck"] += 1
                continue
            _, published_at, profit = results[job_id]
            faults["published twice"] += published_at != self.first_published[job_id]
            is_right = abs(profit - 115 * STEPS * number) < 0.01 and rows[job_id] == 2 * STEPS
            faults["wrong"] += not is_right
        return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"jobs": 200, "workers": 3, "kills": 20, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--sqlite", action="store_true")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        nullcontext() if options.sqlite else scratch_postgres() as url,
        Service(Path(folder), url, solver_threads=1) as service,
    ):
        chaos, started = Chaos(service, options.workers, options.seed), time.monotonic()
        chaos.run(options.jobs, options.kills)
        with suppress(AssertionError):  # What is left is counted as stuck.
            until(lambda: chaos.ended() >= options.jobs, STUCK_S)
        chaos.ended()
        faults = chaos.faults()
        [(again,)] = service.sql("SELECT count(*) FROM jobs WHERE attempts > 1")
    print(f"{len(chaos.ids)} jobs in {time.monotonic() - started:.0f} s; {again} started again")
    for title, counts in (("kills", chaos.kills), ("faults", faults)):
        print(f"{title}: {', '.join(f'{count} {name}' for name, count in counts.items())}")
    return int(faults.total() > 0)


if __name__ == "__main__":
    sys.exit(main())
