"""The report of one schedule. Each module here prepares one of its sections."""

from app.formats.exports.reserve_prices import asked_per_block
from app.report.clock import Clock
from app.report.page import render
from app.report.schedule.bids import bid_section
from app.report.schedule.dispatch import dispatch_section
from app.report.schedule.downloads import downloads
from app.report.schedule.energy import energy_section
from app.report.schedule.load import load_charts
from app.report.schedule.network import network_charts
from app.report.schedule.profit import profit_charts
from app.report.schedule.reserves import reserve_section
from app.report.schedule.why import limit_rows
from solver_core.results.cycling import cycling
from solver_core.results.plan import Plan
from solver_core.results.statistics import loss_probability
from solver_core.schema.setting import day_timeline
from solver_core.trading.standing import standings


def schedule_report(plan: Plan, *, reference: str | None = None) -> str:
    """The page for a plan. `reference`, such as the schedule's id, goes under the heading."""
    plan, timeline = plan.grouped, plan.timeline
    clock = Clock(tuple(timeline.edges), timeline.zone)
    markets = standings(plan)
    return render(
        "schedule/page.html",
        reference=reference,
        clocks=[clock],
        clock=clock,
        request=plan.request,
        summary=plan.summary,
        decisions=plan.decisions,
        currency=plan.summary.currency,
        breaches=[breach.describe() for breach in plan.summary.breaches],
        loss_probability=loss_probability(plan),
        day=day_timeline(plan.request).local_starts[0].date(),
        markets=[market for market in markets if market.bids or market.held],
        asked_per_block=asked_per_block(plan.request, plan.decisions.reserves),
        downloads=downloads(plan, markets),
        batteries=cycling(plan),
        energy=energy_section(plan),
        bids=bid_section(plan, clock, markets),
        reserves=reserve_section(plan, clock),
        dispatch=dispatch_section(plan),
        profit=profit_charts(plan),
        load=load_charts(plan),
        network=network_charts(plan),
        limits=limit_rows(plan, clock),
    )
