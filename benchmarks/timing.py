"""One request through a real service, with the clock and the memory watched."""

import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.cases import Document, one_battery
from tests.service.harness import Service, serving, until

_POLL_S = 0.25


@dataclass(frozen=True)
class Timing:
    seconds: float
    """From the POST until the bids have been fetched."""
    peak_mb: float
    """Resident memory of the server and its solver together, sampled at each poll."""
    store_s: float = 0
    summary: dict[str, Any] | None = None

    @property
    def proven(self) -> bool:
        return self.summary is not None and self.summary["status"] == "optimal"


def timed_alone(request: Document) -> Timing:
    """On a new service, after a small job that warms it."""
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as service:
        timed(service, one_battery())
        return timed(service, request)


def timed(service: Service, request: Document) -> Timing:
    [server] = service.processes
    stored_before, peak_mb = len(server.events("unit stored")), 0.0
    started = time.monotonic()
    job = {"id": service.submit(request), "status": "queued"}
    while job["status"] in ("queued", "running"):
        job = service.get(f"/v1/jobs/{job['id']}", wait_s=_POLL_S)
        with suppress(psutil.NoSuchProcess):
            processes = [psutil.Process(server.pid), *server.solvers()]
            peak_mb = max(peak_mb, sum(each.memory_info().rss for each in processes) / 1e6)
    if job["status"] != "succeeded":
        print(job["error"])
        return Timing(time.monotonic() - started, peak_mb)
    service.get(f"/v1/schedules/{job['id']}/bids")
    seconds = time.monotonic() - started
    [stored] = until(lambda: server.events("unit stored")[stored_before:])
    return Timing(seconds, peak_mb, stored["store_s"], service.get(f"/v1/schedules/{job['id']}"))
