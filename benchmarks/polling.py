"""How fast `vpp serve` answers status polls while it solves and stores the example.

python -m benchmarks.polling [--postgres]; PostgreSQL is the server in VPP_TEST_DATABASE_URL.
"""

import argparse
import asyncio
import json
import random
import re
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

import httpx
import numpy as np

from benchmarks import cases
from tests.service.harness import scratch_postgres, serving

TARGET_P99_MS = 100


async def poll(url: httpx.URL, authorization: str, pause_s: float) -> list[float]:
    """One client's latencies. Bare sockets, because an HTTP library would take a core itself."""
    head = f"GET {url.path} HTTP/1.1\r\nHost: {url.host}\r\nAuthorization: {authorization}\r\n\r\n"
    reader, writer = await asyncio.open_connection(url.host, url.port)
    latencies_ms, status = [], "queued"
    while status in ("queued", "running"):
        await asyncio.sleep(random.uniform(0, 2 * pause_s))
        started = time.perf_counter()
        writer.write(head.encode())
        [length] = re.findall(rb"content-length: (\d+)", await reader.readuntil(b"\r\n\r\n"))
        status = json.loads(await reader.readexactly(int(length)))["status"]
        latencies_ms.append(1e3 * (time.perf_counter() - started))
    writer.close()
    if status != "succeeded":
        raise RuntimeError(f"the poll ended with status {status}")
    return latencies_ms


async def crowd(clients: int, url: httpx.URL, authorization: str, pause_s: float) -> list[float]:
    polls = await asyncio.gather(*(poll(url, authorization, pause_s) for _ in range(clients)))
    return [latency for client in polls for latency in client]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--scenarios", type=int, default=200)
    parser.add_argument("--pause-s", type=float, default=0.1, help="mean, between one's polls")
    parser.add_argument("--postgres", action="store_true")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        scratch_postgres() if options.postgres else nullcontext() as database_url,
        serving(Path(folder), database_url) as service,
    ):
        key, started = service.key("default"), time.monotonic()
        job_id = service.submit(cases.example(scenarios=options.scenarios), headers=key)
        url = httpx.URL(f"{service.url}/v1/jobs/{job_id}")
        latencies_ms = asyncio.run(
            crowd(options.clients, url, key["Authorization"], options.pause_s)
        )
        job_s = time.monotonic() - started
        store_s = service.processes[0].await_event("unit stored")["store_s"]
    p50, p99, worst = np.percentile(latencies_ms, [50, 99, 100])
    print(f"job {job_s:.1f} s, of which storing {store_s:.2f} s; {len(latencies_ms):,} polls")
    print(f"p50 {p50:.1f} ms, p99 {p99:.1f} ms (target {TARGET_P99_MS}), worst {worst:.0f} ms")
    return int(p99 >= TARGET_P99_MS)


if __name__ == "__main__":
    sys.exit(main())
