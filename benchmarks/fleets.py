"""Times large fleets in one process: `python -m benchmarks.fleets homes 1000`, or `cars 2000`."""

import argparse
import json
import resource
import sys
import time

from solver_core.examples.homes import cars, homes
from solver_core.inputs import parse_request
from solver_core.results.archive import plan_to_bytes
from solver_core.schema.results import Progress
from solver_core.trading.solving import solve

FLEETS = {"homes": homes, "cars": cars}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fleet", choices=FLEETS)
    parser.add_argument("count", type=int)
    parser.add_argument("--scenarios", type=int, default=50)
    parser.add_argument("--groups", type=int, help="in place of the default")
    parser.add_argument("--gap", type=float, default=0.02)
    parser.add_argument("--time-limit", type=float, default=120, metavar="SECONDS")
    parser.add_argument("--threads", type=int)
    given = parser.parse_args()
    document = FLEETS[given.fleet](given.count, given.scenarios)
    document["options"] = {"storage_groups": given.groups, "session_groups": given.groups}
    document["solver"] = {"gap": given.gap, "time_limit_s": given.time_limit}
    text, started = json.dumps(document), time.monotonic()

    def show(progress: Progress) -> None:
        clocks = f"{time.monotonic() - started:6.1f} s, {time.process_time():6.1f} s of CPU"
        print(clocks, progress.model_dump(exclude_none=True), file=sys.stderr)

    plan = solve(parse_request(json.loads(text)), threads=given.threads, on_progress=show)
    archive = plan_to_bytes(plan)
    figures = {
        "seconds": round(time.monotonic() - started, 1),
        "cpu_seconds": round(time.process_time(), 1),
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        "archive_mb": round(len(archive) / 2**20, 1),
    }
    shown = {"status", "objective", "bound", "gap", "gap_money", "first_plan_s", "warnings"}
    print(json.dumps(figures | plan.summary.model_dump(include=shown), indent=2))


if __name__ == "__main__":
    main()
