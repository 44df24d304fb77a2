"""Results as text on standard output. Nothing in them is read as markup."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo

from pydantic import BaseModel

from app.cli.disk import warn
from app.cli.errors import printable
from solver_core.schema.evidence import Settlement
from solver_core.schema.results import (
    Bid,
    Breach,
    Estimate,
    ProfitBreakdown,
    ReserveOffer,
    Summary,
    UnmetAward,
)


def print_json(result: BaseModel | object, **more: object) -> None:
    plain = more | result.model_dump(mode="json") if isinstance(result, BaseModel) else result
    print(json.dumps(plain, indent=2))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers align right. Lines are never wrapped or cut, so no digit is lost."""
    from rich.cells import cell_len

    rows = list(rows)
    numeric = [any(isinstance(row[at], int | float) for row in rows) for at in range(len(header))]
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    print(printable(title))
    for line in lines if any(header) else lines[1:]:
        pads = (" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True))
        cells = zip(line, pads, numeric, strict=True)
        print(
            "  "
            + "  ".join(pad + text if right else text + pad for text, pad, right in cells).rstrip()
        )
    print()


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{round(value, 2) + 0:,.2f}"
    return "" if value is None else printable(str(value))


def megawatts(value: float) -> str:
    return f"{round(value, 3) + 0:7.3f}"


def clock(instant: datetime, zone: tzinfo) -> str:
    """With its offset, which tells the two autumn hours apart."""
    return instant.astimezone(zone).isoformat(" ", "minutes")


def print_schedule(
    summary: Summary, bids: Sequence[Bid], offers: Sequence[ReserveOffer], zone: tzinfo
) -> None:
    print_table(
        f"Bids (MW, sale positive, at prices in {summary.currency}/MWh)",
        ["from", "expected", "curve"],
        [[clock(bid.start, zone), megawatts(bid.expected_volume_mw), _curve(bid)] for bid in bids],
    )
    if placed := [offer for offer in offers if offer.volume_mw]:
        print_table(
            f"Reserve offers (prices in {summary.currency} per MW and hour)",
            ["product", "from", "to", "     MW", "price", "break-even"],
            [_offer_row(offer, zone) for offer in placed],
        )
    elif offers:
        print("No reserve is offered.\n")
    _print_shortfalls(summary.unmet_awards, summary.breaches, zone)
    _print_breakdown(f"Expected profit by component ({summary.currency})", summary.profit_breakdown)
    if validation := summary.validation:
        print_table(
            f"On {validation.scenarios} fresh scenarios ({summary.currency}, "
            f"{validation.confidence * 100:g}% confidence)",
            ["", "estimate", "low", "high"],
            [
                [name.replace("_", " "), estimate.value, estimate.low, estimate.high]
                for name, estimate in validation
                if isinstance(estimate, Estimate)
            ],
        )
    _print_verdict(summary)


def _curve(bid: Bid) -> str:
    if len({point.volume_mw for point in bid.points}) == 1:
        return f"{megawatts(bid.points[0].volume_mw)} at any price"
    return ",".join(f"{megawatts(point.volume_mw)} at {point.price:.2f}" for point in bid.points)


def _offer_row(offer: ReserveOffer, zone: tzinfo) -> list[object]:
    times = clock(offer.start, zone), f"{offer.end.astimezone(zone):%H:%M}"
    return [offer.product, *times, megawatts(offer.volume_mw), offer.price, offer.break_even_price]


def _print_verdict(summary: Summary) -> None:
    gap = (
        "unproven" if summary.gap_money is None else f"{summary.gap_money:,.2f} {summary.currency}"
    )
    share = "" if summary.gap is None else f" ({summary.gap:.2%})"
    print(f"Expected profit  {summary.expected_profit:,.2f} {summary.currency}")
    print(f"CVaR             {summary.cvar:,.2f} {summary.currency}")
    print(f"Gap              {gap}{share}")
    print(
        f"Status           {summary.status}; scenarios: {summary.scenario_count}; "
        f"{summary.method} method, {summary.solve_time_s:.1f} s",
        flush=True,
    )
    for warning in summary.warnings:
        warn(warning)


def print_settlement(settlement: Settlement, zone: tzinfo) -> None:
    currency = settlement.currency
    print_table(
        "Energy (MW, sale positive)",
        ["from", f"{currency}/MWh", "cleared", " export", "surplus", "shortage"],
        [
            [
                clock(step.start, zone),
                step.day_ahead_price,
                *map(megawatts, (step.cleared_mw, step.export_mw)),
                *map(megawatts, (step.surplus_mw, step.shortage_mw)),
            ]
            for step in settlement.steps
        ],
    )
    _print_shortfalls(settlement.unmet_awards, settlement.breaches, zone)
    _print_breakdown(f"Profit by component ({currency})", settlement.profit_breakdown)
    print(f"Profit    {settlement.profit:,.2f} {currency}")
    print(f"Expected  {settlement.expected_profit:,.2f} {currency}", flush=True)
    for warning in settlement.warnings:
        warn(warning)


def _print_breakdown(title: str, breakdown: ProfitBreakdown) -> None:
    rows = [[name.replace("_", " "), money] for name, money in breakdown if round(money, 2)]
    if rows:
        print_table(title, ["", ""], rows)


def _print_shortfalls(
    unmet: Sequence[UnmetAward], breaches: Sequence[Breach], zone: tzinfo
) -> None:
    if unmet:
        print_table(
            "Awards that cannot be met (MW)",
            ["product", "from", "awarded", "  short", "penalty"],
            [
                [
                    award.product,
                    clock(award.start, zone),
                    *map(megawatts, (award.awarded_mw, award.shortfall_mw)),
                    award.penalty,
                ]
                for award in unmet
            ],
        )
    if breaches:
        print_table("Limits that cannot be kept", [""], [[each.describe()] for each in breaches])
