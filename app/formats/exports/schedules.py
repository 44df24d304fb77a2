"""The position as a Schedule_MarketDocument (IEC 62325-451-2)."""

from app.formats.errors import FormatError, listed, quoted
from app.formats.exports import cim
from app.formats.exports.days import auction_day
from app.formats.exports.places import nordic_parties
from app.formats.exports.schema import ExportOptions, Warn
from solver_core.results.plan import Plan
from solver_core.results.statistics import over_scenarios
from solver_core.schema.results import Bid

_NAMESPACE = "urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2"
_CODES = cim.DocumentCodes("A01", "A01", "A08", "A04", classification="A01")
_PRODUCTION, _TRADE, _CONSUMPTION, _NET_TRADE = "A01", "A02", "A04", "A08"
_ACTIVE_POWER = "8716867000016"
_BY_AREA, _BY_PARTY = "A01", "A03"


def schedule_document(plan: Plan, options: ExportOptions, warn: Warn) -> bytes:
    parties = nordic_parties(options, plan.request.market.preset, warn)
    bids = auction_day(plan.decisions.bids, options)
    sale_mw = _sale_mw(plan, bids, options.scenario)
    sold, bought = [max(mw, 0) for mw in sale_mw], [max(-mw, 0) for mw in sale_mw]
    us, area, asked = parties.sender, parties.area, options.business_type
    if options.counterparty is None:
        if asked == _NET_TRADE:
            raise FormatError("a net trade (A08) needs a `counterparty`", "counterparty")
        flows = [
            ("production", asked or _PRODUCTION, _ends(area, None, us, None), sold),
            ("consumption", asked or _CONSUMPTION, _ends(None, area, None, us), bought),
        ]
    else:
        them = cim.party(options.counterparty, "counterparty")
        selling, buying = _ends(area, area, them, us), _ends(area, area, us, them)
        flows = [
            ("sale", asked or _TRADE, selling, sold),
            ("purchase", asked or _TRADE, buying, bought),
        ]
        if asked == _NET_TRADE:
            flows = [("net-sale", _NET_TRADE, selling, sale_mw)]
    covered = ("schedule_Time_Period.timeInterval", cim.interval(bids[0].start, bids[-1].end))
    nodes = cim.header(options, parties, _CODES, covered)
    for name, business_type, ends, volumes_mw in flows:
        points: list[list[cim.Node]] = [[("quantity", cim.decimal(mw))] for mw in volumes_mw]
        series: list[cim.Node] = [
            ("mRID", name),
            ("version", str(options.revision)),
            ("businessType", business_type),
            ("product", _ACTIVE_POWER),
            ("objectAggregation", _BY_PARTY if options.counterparty else _BY_AREA),
            *ends,
            ("measurement_Unit.name", "MAW"),
            ("curveType", "A01"),
            cim.period(bids[0].start, bids[0].end - bids[0].start, points),
        ]
        nodes.append(("TimeSeries", series))
    return cim.to_xml("Schedule_MarketDocument", _NAMESPACE, nodes)


def _sale_mw(plan: Plan, bids: list[Bid], scenario: str | None) -> list[float]:
    """What is sold day-ahead and intraday, in one scenario or on average, to the kilowatt."""
    traded = plan.dispatch.grid[["cleared_mw", "intraday_mw"]]
    if scenario is None:
        traded = over_scenarios(plan, traded)
    elif scenario in (known := traded["scenario"].values.tolist()):
        traded = traded.sel(scenario=scenario)
    else:
        raise FormatError(f"no scenario is {quoted(scenario)}; choose {listed(known)}", "scenario")
    sold_mw = (traded["cleared_mw"] + traded["intraday_mw"]).values
    steps = plan.timeline.steps_between(bids[0].start, bids[-1].end)
    return [round(float(mw), 3) for mw in sold_mw[list(steps)]]


def _ends(*identifiers: cim.Identifier | None) -> list[cim.Node]:
    """The area that the power enters and leaves, then the party that takes it and gives it."""
    names = ("in_Domain", "out_Domain", "in_MarketParticipant", "out_MarketParticipant")
    return [(f"{name}.mRID", found) for name, found in zip(names, identifiers, strict=True)]
