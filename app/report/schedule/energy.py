"""The plant's energy position: what it holds, and what its open curves are expected to add."""

from dataclasses import dataclass

import numpy as np

from app.report import charts
from app.report.charts import BLUE, GREEN, INK, MIST, ORANGE, PURPLE, Chart, Fill, Json
from solver_core.base.statistics import quantiles
from solver_core.results.plan import Plan
from solver_core.results.statistics import expected_at_grid_mw
from solver_core.schema.setting import setting_of

NOTHING_MW = 5e-4


@dataclass(frozen=True)
class EnergySection:
    surplus_mwh: float
    shortage_mwh: float
    chart: Chart


def energy_section(plan: Plan) -> EnergySection:
    held, hours = plan.request.commitments, setting_of(plan.request).hours
    if held is None or held.energy_mw is None:
        title, traces, barmode = "Energy expected to clear", _to_clear(plan), "overlay"
    else:
        title, traces, barmode = "Energy position", _position(plan), "relative"
    traces.append(charts.line("Expected export", expected_at_grid_mw(plan, "export_mw"), INK))
    layout = {"yaxis": charts.axis("Net sale (MW)"), "barmode": barmode, "bargap": 0.12}
    note = "Where the line is above the net sale, the plant is long or its up reserve is called."
    return EnergySection(
        surplus_mwh=float(expected_at_grid_mw(plan, "surplus_mw") @ hours),
        shortage_mwh=float(expected_at_grid_mw(plan, "shortage_mw") @ hours),
        chart=Chart(title, traces, layout, note, time="steps", height_px=260),
    )


def _to_clear(plan: Plan) -> list[Json]:
    cleared, probability = plan.dispatch.grid.cleared_mw, plan.scenarios.probability
    low, high = quantiles(cleared.transpose("scenario", "step"), probability, [0.05, 0.95])
    expected = np.array([bid.expected_volume_mw for bid in plan.decisions.bids])
    width = 0.55 if len(expected) <= 50 else 1
    sides = (("Sale", expected >= 0, BLUE), ("Purchase", expected < 0, ORANGE))
    traces = [
        charts.bars(name, np.where(side, expected, np.nan), colour, width=width)
        for name, side, colour in sides
        if side.any()
    ]
    if (high - low).max() > NOTHING_MW:
        traces.insert(0, charts.band("5% to 95%", low, high, MIST))
    return traces


def _position(plan: Plan) -> list[Json]:
    traces = [charts.bars("Day-ahead", expected_at_grid_mw(plan, "cleared_mw"), BLUE)]
    traded_mw = expected_at_grid_mw(plan, "intraday_mw")
    open_mw = [bid.expected_volume_mw * (bid.market == "intraday") for bid in plan.decisions.bids]
    if plan.request.intraday_held:
        traces.append(charts.filled_bars(Fill("Intraday, held", GREEN, "."), traded_mw - open_mw))
    if plan.stage.intraday:
        traces.append(charts.filled_bars(Fill("Intraday, expected", PURPLE, "/"), open_mw))
    return traces
