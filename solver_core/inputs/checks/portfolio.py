"""Checks a portfolio on its own: its ids, each kind's own rules, and the feeder."""

from collections import defaultdict
from itertools import chain

from solver_core.assets.asset import Asset
from solver_core.assets.checks import placed
from solver_core.base.review import UNREADABLE, Review, check_unique, listing
from solver_core.inputs.kinds import CHECKS
from solver_core.schema.portfolio import KINDS, Network, Portfolio


def check_portfolio(review: Review, portfolio: Portfolio) -> None:
    check_unique((place.at("id"), asset.id) for place, asset in placed(review, portfolio, Asset))
    for checks in CHECKS.values():
        if checks.portfolio:
            checks.portfolio(review, portfolio)
    if portfolio.network:
        _check_network(review.at("network"), portfolio.network)
        _check_buses(review, portfolio, portfolio.network)


def _check_network(review: Review, network: Network) -> None:
    review.ordered(network, "min_voltage_pu", "max_voltage_pu")
    low, high, held = network.min_voltage_pu, network.max_voltage_pu, network.grid_voltage_pu
    if low <= high and (held < low or held > high):
        review.at("grid_voltage_pu").fault(
            f"{held:g} is outside min_voltage_pu and max_voltage_pu ({low:g} to {high:g})"
        )
    neighbours = defaultdict(set)
    for index, line in enumerate(network.lines):
        if line.from_bus == line.to_bus:
            review.at("lines", index, "to_bus").fault(f"joins bus '{line.to_bus}' to itself")
        neighbours[line.from_bus].add(line.to_bus)
        neighbours[line.to_bus].add(line.from_bus)
    if UNREADABLE in neighbours:
        return
    _check_switch_loops(review, network)
    if network.grid_bus not in neighbours:
        review.at("grid_bus").fault(
            f"no line reaches the grid bus '{network.grid_bus}', so every bus is islanded"
        )
        return
    seen = _reached(network.grid_bus, neighbours)
    for index, line in enumerate(network.lines):
        if line.from_bus not in seen:
            island = _reached(line.from_bus, neighbours)
            seen |= island
            review.at("lines", index).fault(
                f"buses {listing(island)} are islanded: no line connects them to the grid bus "
                f"'{network.grid_bus}'"
            )


def _check_switch_loops(review: Review, network: Network) -> None:
    """Around a loop with no impedance the taps must cancel, or nothing limits its current."""
    groups: dict[str, dict[str, float]] = {}
    for index, line in enumerate(network.lines):
        if not (line.r_ohm == line.x_ohm == 0 and line.tap_ratio > 0):
            continue
        # Each group holds the voltages of its buses relative to one another.
        near, far = (groups.setdefault(bus, {bus: 1}) for bus in (line.from_bus, line.to_bus))
        ratio = near[line.from_bus] * line.tap_ratio / far[line.to_bus]
        if near is not far:
            near.update({bus: voltage * ratio for bus, voltage in far.items()})
            groups.update(dict.fromkeys(far, near))
        elif abs(ratio - 1) > 1e-12:
            review.at("lines", index).fault(
                "closes a loop of 0-ohm lines whose tap_ratio values do not cancel, which is a "
                "short circuit: give the transformer its x_ohm"
            )


def _reached(start: str, neighbours: dict[str, set[str]]) -> set[str]:
    reached, frontier = {start}, [start]
    while frontier:
        new = neighbours[frontier.pop()] - reached
        reached |= new
        frontier += new
    return reached


def _check_buses(review: Review, portfolio: Portfolio, network: Network) -> None:
    buses = set(network.buses)
    if UNREADABLE in buses:
        return
    connected = (placed(review, portfolio, kind.unit) for kind in KINDS if kind.electric)
    for place, asset in chain(*connected):
        if asset.bus is None:
            place.at("bus").fault("is required, because the portfolio has a network")
        elif asset.bus not in buses:
            place.at("bus").fault(f"bus '{asset.bus}' is unknown or islanded: no line reaches it")
