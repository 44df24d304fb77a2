"""Request documents for benchmarks and tests, built from the example and from public data.

Every plant made from the example has β = 1.6, reserve and a network. Customers pay about what
their energy costs day-ahead, so no fixed revenue shrinks a relative gap.
"""

import copy
import json
from pathlib import Path
from typing import Any

import pandas as pd

from solver_core.examples import paper, paper_plant
from solver_core.examples.homes import homes

Document = dict[str, Any]

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
DK2_ZONE = "Europe/Copenhagen"
ASSET_KINDS = ("generators", "renewables", "storages", "loads")


def example(scenarios: int = 200) -> Document:
    return paper_plant(scenarios=scenarios)


def dk2_day(day: str, scenarios: int = 200, data: Path = DATA) -> Document:
    """The example's plant on a day of 2023 in eastern Denmark, which may have 23 or 25 hours.

    Real: the day-ahead price, the mFRR up capacity price, and the shapes of the onshore wind and
    load forecasts. No down capacity was bought there, so it keeps the paper's share of the price.
    """
    year = pd.read_csv(data / "market" / "dk2_2023_hourly.csv", index_col="start_utc")
    year.index = pd.to_datetime(year.index).tz_convert(DK2_ZONE)
    hours = year.loc[day]
    price = hours["da_price_eur_mwh"]
    load_share = hours["load_forecast_mw"] / year["load_forecast_mw"].max()
    wind_share = hours["wind_onshore_forecast_mw"] / year["wind_onshore_forecast_mw"].max()
    up_price = hours["mfrr_up_capacity_price_eur_mw_h"]
    if pd.concat([price, load_share, wind_share, up_price]).isna().any():
        raise ValueError(f"The data has a gap on {day}.")

    request = example(scenarios)
    forecasts, market = request["forecasts"], request["market"]
    request["horizon"] = {"delivery_day": day, "timezone": DK2_ZONE, "step_minutes": 60}
    forecasts["day_ahead_price"] = _series(price)
    forecasts["power_mw"] = {
        load: _series(max(demand_mw) * load_share)
        for load, demand_mw in forecasts["power_mw"].items()
    }
    for turbine in request["portfolio"]["renewables"]:
        forecasts["power_mw"][turbine["id"]] = _series(turbine["capacity_mw"] * wind_share)
    del forecasts["wind_speed_m_s"]

    # A price response needs a positive base tariff, also on a day of negative prices.
    base_tariff = max(1.0, round((price * load_share).sum() / load_share.sum(), 2))
    by_hour = pd.Series([paper.TARIFF[paper.PERIODS[start.hour]] for start in hours.index])
    for load in forecasts["tariff"]:
        forecasts["tariff"][load] = _series(by_hour * base_tariff / paper.BASE_TARIFF)
        forecasts["base_tariff"][load] = base_tariff

    paper_price = paper.RESERVE_PRICE_SHARE * price.abs()
    for product, reserve in forecasts["reserve"].items():
        reserve["capacity_price"] = _series(paper_price if product == "spinning_down" else up_price)
    market["backup"]["capacity_price"] = _series(paper_price)
    market["currency"] = "EUR"
    return request


def feeder_33(scenarios: int = 200, data: Path = DATA) -> Document:
    """The example's units and day on Baran and Wu's 33-bus feeder, whose 32 loads are the peak."""
    buses = pd.read_csv(data / "feeders" / "case33bw_buses.csv").query("p_kw > 0")
    lines = pd.read_csv(data / "feeders" / "case33bw_lines.csv").query("in_service == 1")
    request = example(scenarios)
    portfolio, forecasts = request["portfolio"], request["forecasts"]
    portfolio["network"] = {
        "base_kv": float(buses["base_kv"].iloc[0]),
        "grid_bus": "1",
        "min_voltage_pu": 0.9,  # The bare feeder falls to 0.913 at its peak.
        "lines": [
            {"from_bus": str(start), "to_bus": str(end), "r_ohm": r_ohm, "x_ohm": x_ohm}
            for start, end, r_ohm, x_ohm, _ in lines.itertuples(index=False)
        ],
    }
    portfolio["network"]["lines"][0]["limit_mva"] = 6
    sites = {"generators": (6, 24, 29), "renewables": (13, 21, 25, 31), "storages": (10, 18, 33)}
    for kind, places in sites.items():
        for unit, bus in zip(portfolio[kind], places, strict=True):
            unit["bus"] = str(bus)

    tariff = next(iter(forecasts["tariff"].values()))
    portfolio["loads"] = []
    forecasts |= {"power_mw": {}, "tariff": {}, "base_tariff": {}}
    for bus, p_kw, q_kvar, _ in buses.itertuples(index=False):
        load, power_factor = f"load{bus}", round(p_kw / abs(complex(p_kw, q_kvar)), 4)
        portfolio["loads"].append(
            {"id": load, "bus": str(bus), "power_factor": power_factor, "programme": "homes"}
        )
        forecasts["power_mw"][load] = _series(pd.Series(paper.LOAD_SHARE) * p_kw / 1000)
        forecasts["tariff"][load] = list(tariff)
        forecasts["base_tariff"][load] = paper.BASE_TARIFF
    return request


def tradable(plant: str, scenarios: int) -> Document:
    """The `batteries` or the `pool` on 96 steps, with lots, ticks and blocks."""
    path = DATA.parent / "cases" / f"tradable_{plant}.json"
    request: Document = json.loads(path.read_text(encoding="utf-8"))
    request["uncertainty"]["scenarios"] = scenarios
    return request


def on_day(request: Document, day: str) -> Document:
    """A tradable case at a real German day's energy and capacity prices."""
    table = pd.read_csv(DATA / "market" / "de_lu_2025-10_15min.csv", index_col="start_utc")
    table.index = pd.to_datetime(table.index).tz_convert("Europe/Berlin")
    prices, request = table.loc[day], copy.deepcopy(request)
    request["horizon"]["delivery_day"] = day
    forecasts, energy = request["forecasts"], prices["da_price_eur_mwh"]
    forecasts["day_ahead_price"] = _series(energy)
    forecasts["reserve"]["fcr"]["capacity_price"] = _series(prices["fcr_capacity_price_eur_mw_h"])
    for direction, premium in (("up", 60), ("down", -60)):
        forecasts["reserve"][f"afrr_{direction}"] |= {
            "capacity_price": _series(prices[f"afrr_{direction}_average_price_eur_mw_h"]),
            "activation_price": _series(energy + premium),
        }
    return request


def with_preset(request: Document, preset: str) -> Document:
    """A tradable case under a preset's rules. In `dk2`, FCR-N takes the place of FCR."""
    request = copy.deepcopy(request)
    reserve = request["forecasts"]["reserve"]
    if preset == "dk2":
        reserve["fcr_n"] = reserve.pop("fcr")
        request["horizon"]["timezone"] = DK2_ZONE
    request["market"] = {"preset": preset, "reserve_products": [{"id": id} for id in reserve]}
    return request


def home_batteries(count: int, scenarios: int) -> Document:
    """Unlike home batteries under the German preset, at the tradable batteries' reserve prices."""
    request = homes(count, scenarios)
    del request["portfolio"]["renewables"], request["portfolio"]["loads"]
    del request["forecasts"]["power_mw"]
    request["forecasts"]["reserve"] = tradable("batteries", scenarios)["forecasts"]["reserve"]
    return with_preset(request, "german")


def after_reserve_auctions(request: Document) -> Document:
    """A follow-up at 10:30 UTC on the eve, with every auction cleared at its forecast's mean."""
    eve = pd.Timestamp(request["horizon"]["delivery_day"]) - pd.Timedelta(days=1)
    prices = {
        product: {"capacity_price": round(float(pd.Series(given["capacity_price"]).mean()), 2)}
        for product, given in request["forecasts"]["reserve"].items()
    }
    return {"as_of": f"{eve:%Y-%m-%d}T10:30:00Z", "clearing_prices": {"reserve": prices}}


def quarter_hourly(request: Document) -> Document:
    """An hourly request at 15-minute steps, with each hour's forecasts repeated."""

    def repeated(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: repeated(value) for key, value in node.items()}
        return [value for value in node for _ in range(4)] if isinstance(node, list) else node

    request = copy.deepcopy(request)
    request["horizon"]["step_minutes"] = 15
    request["forecasts"] = repeated(request["forecasts"])
    request["market"]["backup"] = repeated(request["market"]["backup"])
    return request


def multiplied(request: Document, times: int) -> Document:
    """`times` of each asset, on a feeder and a grid connection that are as much stronger.

    The copies' energy costs spread over ±10%, so that no two units are interchangeable.
    """
    request = copy.deepcopy(request)
    portfolio, forecasts = request["portfolio"], request["forecasts"]
    for kind in ASSET_KINDS:
        portfolio[kind] = [
            _copy_of(asset, number, 1 + 0.2 * ((number + 0.5) / times - 0.5))
            for asset in portfolio[kind]
            for number in range(times)
        ]
    by_asset = ("power_mw", "wind_speed_m_s", "tariff", "base_tariff")
    for table in (request["state"], *(forecasts.get(name, {}) for name in by_asset)):
        for asset in list(table):
            entry = table.pop(asset)
            table |= {f"{asset}_{number}": copy.deepcopy(entry) for number in range(times)}
    portfolio["grid"] = {name: limit_mw * times for name, limit_mw in portfolio["grid"].items()}
    request["market"]["backup"]["max_mw"] *= times
    for line in portfolio["network"]["lines"]:
        line["r_ohm"] /= times
        line["x_ohm"] /= times
        if "limit_mva" in line:
            line["limit_mva"] *= times
    return request


def one_battery() -> Document:
    """One battery on the example's prices: 96 steps and one scenario, with nothing else."""
    hourly = pd.Series(paper.PRICE, index=range(0, 96, 4), dtype=float)
    battery = {"id": "battery", "capacity_mwh": 4, "charge_mw": 2, "discharge_mw": 2}
    return {
        "portfolio": {
            "grid": {"import_limit_mw": 2, "export_limit_mw": 2},
            "storages": [battery | {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}],
        },
        "horizon": {"delivery_day": "2027-01-15", "step_minutes": 15},
        "forecasts": {"day_ahead_price": _series(hourly.reindex(range(96)).interpolate())},
    }


def _copy_of(asset: Document, number: int, cost_factor: float) -> Document:
    costs = {
        name: round(asset[name] * cost_factor, 2)
        for name in ("cost_per_mwh", "cycle_cost_per_mwh")
        if name in asset
    }
    return copy.deepcopy(asset) | costs | {"id": f"{asset['id']}_{number}"}


def _series(values: "pd.Series[Any]") -> list[float]:
    return [round(float(value), 4) for value in values]
