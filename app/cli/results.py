"""Schedules, settlements and studies as text."""

import json
from collections.abc import Sequence
from datetime import tzinfo
from zoneinfo import ZoneInfo

from app.cli.disk import warn
from app.cli.display import clock, megawatts, print_table
from app.cli.errors import printable
from app.cli.market_day import MarketDay, print_market_day
from solver_core.base.errors import Breach
from solver_core.schema.evaluation import FailedCase, Settlement, SolvedCase, Study
from solver_core.schema.results import (
    Estimate,
    ProfitBreakdown,
    Summary,
    UnmetAward,
)

_STUDY_COLUMNS = ("status", "expected_profit", "cvar", "objective", "gap_money", "solve_time_s")


def print_schedule(summary: Summary, day: MarketDay) -> None:
    if summary.undeliverable_warning:
        print(printable(summary.undeliverable_warning), end="\n\n")
    print_market_day(day)
    zone = ZoneInfo(day.request.horizon.timezone)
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


def _print_verdict(summary: Summary) -> None:
    gap = (
        "unproven" if summary.gap_money is None else f"{summary.gap_money:,.2f} {summary.currency}"
    )
    share = "" if summary.gap is None else f" ({summary.gap:.2%})"
    print(f"Expected profit  {summary.expected_profit:,.2f} {summary.currency}")
    print(f"CVaR             {summary.cvar:,.2f} {summary.currency}")
    unchecked = summary.undeliverable_mwh is None
    print(
        "Undeliverable   ", "not checked" if unchecked else f"{summary.undeliverable_mwh:z,.3f} MWh"
    )
    print(f"Gap              {gap}{share}")
    for given in summary.bound_scope:
        print(f"  takes as given: {printable(given)}")
    scope = ", with what the gap takes as given" if summary.bound_scope else ""
    print(
        f"Status           {summary.status}{scope}; scenarios: {summary.scenario_count}; "
        f"{summary.method} method, {summary.solve_time_s:.1f} s",
    )
    for warning in sorted(summary.warnings, key=lambda text: text != summary.undeliverable_warning):
        warn(warning)


def print_settlement(settlement: Settlement) -> None:
    currency, zone = settlement.currency, ZoneInfo(settlement.timezone)
    traded = ["intraday"] * any(step.intraday_mw for step in settlement.steps)
    print_table(
        "Energy (MW, sale positive)",
        ["from", f"{currency}/MWh", "cleared", *traded, " export", "surplus", "shortage"],
        [
            [
                clock(step.start, zone),
                step.day_ahead_price,
                *map(
                    megawatts, (step.cleared_mw, *[step.intraday_mw] * len(traded), step.export_mw)
                ),
                *map(megawatts, (step.surplus_mw, step.shortage_mw)),
            ]
            for step in settlement.steps
        ],
    )
    _print_shortfalls(settlement.unmet_awards, settlement.breaches, zone)
    _print_breakdown(f"Profit by component ({currency})", settlement.profit_breakdown)
    print(f"Profit    {settlement.profit:,.2f} {currency}")
    print(f"Expected  {settlement.expected_profit:,.2f} {currency}")
    print(f"Dispatch  {settlement.dispatch_mode}")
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
            "Awards not met in full (MW)",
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


def print_study(study: Study, title: str = "Cases") -> None:
    rows = [
        [value if isinstance(value, str) else json.dumps(value) for value in item.settings.values()]
        + [getattr(item, column, None) for column in _STUDY_COLUMNS]
        for item in study.items
    ]
    print_table(title, [*study.items[0].settings, *_STUDY_COLUMNS], rows)
    solved = [item for item in study.items if isinstance(item, SolvedCase)]
    if any(item.gap_money != 0 for item in solved):
        print("A difference smaller than gap_money may be the solver's, not the setting's.")
    for item in study.items:
        if isinstance(item, FailedCase):
            warn(f"The case {json.dumps(item.settings)} failed: {item.error.detail}")
    for warning in dict.fromkeys(warning for item in solved for warning in item.warnings):
        warn(warning)
