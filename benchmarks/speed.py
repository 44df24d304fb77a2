"""Time and memory from POST to fetched bids, on a warm `vpp serve`. Run it on an idle machine.

python -m benchmarks.speed [row ...]; with no row it runs all but `rivals`, in at most 25 minutes.
"""

import argparse
import logging
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import cases
from benchmarks.cases import Document
from benchmarks.rivals import progressive_hedging
from benchmarks.timing import Timing, timed
from tests.service.harness import Service, serving

HEADINGS = (
    *("Case", "Asked", "Time, s", "Objective", "Proven gap"),
    *("First plan, s", "First plan short by", "Memory, MB"),
)
# A day with wide spreads, and one with narrow ones.
GERMAN_DAYS = ("2025-10-02", "2026-01-15")
DK2_DAY = "2023-03-26"
# Each plant's target: the gap, and the time in which it should be proven.
TARGETS = {"batteries": (0.01, 45), "pool": (0.01, 120), "homes": (0.03, 120)}
# Times the decomposition's time. Where a rival is stopped there, the ratio is a lower bound.
RIVALS_PATIENCE = 25
BATTERY_RUNS = 9

Notes = Iterator[str]


def row(
    service: Service, name: str, request: Document, gap: float, limit_s: float, method: str = "auto"
) -> Timing:
    solver = {"gap": gap, "time_limit_s": limit_s, "method": method}
    timing = timed(service, request | {"solver": solver})
    cells = [name, f"{100 * gap:g}% in {limit_s:.0f} s", f"{timing.seconds:.1f}"]
    if (summary := timing.summary) is None:
        cells += ["no plan", "", "", ""]
    else:
        objective, first = summary["objective"], timing.first_objective
        cells += [
            f"{objective:,.0f}",
            "unknown" if summary["gap"] is None else f"{summary['gap']:.2%}",
            f"{summary['first_plan_s']:.1f}",
            "not seen" if first is None else f"{(objective - first) / abs(objective):.1%}",
        ]
    print("|", " | ".join([*cells, f"{timing.peak_mb:,.0f}"]), "|", flush=True)
    return timing


def under_preset(service: Service, plant: str, rules: str, *, follow: bool = False) -> None:
    """The morning's offers, and then the day-ahead bids that follow their auctions."""
    request = cases.with_preset(cases.tradable(plant, 200), rules)
    name = f"{plant.capitalize()}, 200, `{rules}`"
    first = row(service, name, request, *TARGETS[plant])
    if follow and first.summary is not None:
        follow_up = cases.after_reserve_auctions(request) | {"follows": first.job_id}
        row(service, f"{name}, follow-up", follow_up, *TARGETS[plant])


def batteries(service: Service) -> Notes:
    under_preset(service, "batteries", "german", follow=True)
    under_preset(service, "batteries", "dk2")
    for day in GERMAN_DAYS:
        request = cases.with_preset(cases.on_day(cases.tradable("batteries", 200), day), "german")
        row(service, f"Batteries, 200, `german`, {day}", request, *TARGETS["batteries"])
    row(
        service,
        "Batteries, 200, no preset",
        cases.tradable("batteries", 200),
        *TARGETS["batteries"],
    )
    yield from ()


def pool(service: Service) -> Notes:
    under_preset(service, "pool", "german", follow=True)
    under_preset(service, "pool", "dk2")
    yield from ()


def homes(service: Service) -> Notes:
    request = cases.home_batteries(1000, 50)
    row(service, "1,000 home batteries, 50, `german`", request, *TARGETS["homes"])
    yield from ()


def example(service: Service) -> Notes:
    request = cases.example(200)
    row(service, "Example, 200", request, 0.01, 60)
    for name, options in (
        ("per-unit reserve", {"reserve_backing": "per_unit"}),
        ("day-ahead commitment", {"commitment": "day_ahead"}),
    ):
        row(service, f"Example, 200, {name}", request | {"options": options}, 0.01, 60)
    row(service, f"Example, 200, DK2 {DK2_DAY}", cases.dk2_day(DK2_DAY, 200), 0.01, 60)
    row(service, "33-bus feeder, 200", cases.feeder_33(200), 0.01, 90)
    yield from ()


def assets(service: Service) -> Notes:
    request = cases.multiplied(cases.example(100), 10)
    row(service, "Example, 100, ten times the assets", request, 0.01, 240)
    yield from ()


def rivals(service: Service) -> Notes:
    """`direct`, and mpi-sppy's progressive hedging, against the decomposition's objective."""
    request = cases.tradable("batteries", 20)
    ours = row(service, "Batteries, 20, `decomposed`", request, 0.02, 60, "decomposed")
    assert ours.summary is not None
    goal, limit_s = ours.summary["objective"], RIVALS_PATIENCE * ours.seconds
    whole = row(service, "Batteries, 20, `direct`", request, 0.02, limit_s, "direct")
    results = {"`direct`": (whole.seconds, whole.summary and whole.summary["objective"])}
    if (hedged := progressive_hedging(request, limit_s)) is None:
        yield "Progressive hedging was not run: set MPISPPY_PYTHON to a Python that has mpi-sppy."
    else:
        results["Progressive hedging"] = hedged
    for name, (seconds, objective) in results.items():
        reached = f"{objective:,.0f}" if objective else "no plan"
        ratio = f"{'' if objective and objective >= goal else 'more than '}"
        ratio += f"{seconds / ours.seconds:.1f}"
        yield f"{name}: {reached} after {seconds:.0f} s; time to equal objective {ratio} times."


def pypsa(service: Service) -> Notes:
    """One battery, 96 steps and one scenario. Medians, after a run to warm up."""
    from tests.model.test_against_pypsa import profit_in_pypsa

    request = cases.one_battery()
    unit = {"min_mwh": 0, "cycle_cost_per_mwh": 0} | request["portfolio"]["storages"][0]
    state = dict.fromkeys(("energy_mwh", "final_energy_mwh"), unit["capacity_mwh"] / 2)
    prices = request["forecasts"]["day_ahead_price"]
    ours = [timed(service, request) for _ in range(1 + BATTERY_RUNS)][1:]
    logging.disable()
    warnings.simplefilter("ignore")
    theirs_s = []
    for _ in range(1 + BATTERY_RUNS):
        started = time.monotonic()
        profit = profit_in_pypsa(prices, 0.25, unit["charge_mw"], [], [(unit, state)])
        theirs_s.append(time.monotonic() - started)
    assert ours[0].summary is not None
    ours_s = statistics.median(each.seconds for each in ours)
    yield f"One battery: {ours_s:.2f} s, profit {ours[0].summary['expected_profit']:.2f}."
    yield f"PyPSA in process: {statistics.median(theirs_s[1:]):.2f} s, profit {profit:.2f}."


ROWS: dict[str, Callable[[Service], Notes]] = {
    each.__name__: each for each in (batteries, pool, homes, example, assets, pypsa, rivals)
}
# The rivals take minutes, and say nothing of a change to the product.
ONLY_WHEN_NAMED = ("rivals",)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="row", help=", ".join(ROWS))
    names = parser.parse_args().rows or [name for name in ROWS if name not in ONLY_WHEN_NAMED]
    if unknown := set(names) - set(ROWS):
        sys.exit(f"No row is called {', '.join(unknown)}. There are {', '.join(ROWS)}.")
    print("|", " | ".join(HEADINGS), "|\n|" + "---|" * len(HEADINGS), flush=True)
    notes = []
    try:
        for name in names:
            # A new service for each, so that none is charged for memory that another left.
            with tempfile.TemporaryDirectory() as folder, serving(Path(folder)) as service:
                timed(service, cases.one_battery())
                notes += ROWS[name](service)
    finally:
        print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
