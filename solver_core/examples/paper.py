"""The 15-bus plant of Vahedipour-Dahraie et al. (2020), doi:10.1109/TSG.2020.3026971.

docs/reference/example.md says which figures are the paper's and which are assumed.
"""

from typing import Any

Document = dict[str, Any]

# From, to, ohms of resistance and of reactance, and the kW of load at the far end, as published
# in Das, Kothari and Kalam (1995), doi:10.1016/0142-0615(95)00050-0. The plant has 13 load
# buses, so the 44.1 kW at bus 2 is left out.
FEEDER = (
    (1, 2, 1.35309, 1.32349, 0),
    (2, 3, 1.17024, 1.14464, 70),
    (3, 4, 0.84111, 0.82271, 140),
    (4, 5, 1.52348, 1.0276, 44.1),
    (2, 6, 2.55727, 1.7249, 140),
    (6, 7, 1.0882, 0.734, 140),
    (6, 8, 1.25143, 0.8441, 70),
    (2, 9, 2.01317, 1.3579, 70),
    (9, 10, 1.68671, 1.1377, 44.1),
    (3, 11, 1.79553, 1.2111, 140),
    (11, 12, 2.44845, 1.6515, 70),
    (12, 13, 2.01317, 1.3579, 44.1),
    (4, 14, 2.23081, 1.5047, 70),
    (4, 15, 1.19702, 0.8074, 140),
)
WIND_BUSES = (5, 8, 10, 12)
STORAGE_BUSES = (7, 11, 15)
PEAK_LOAD_MW = 6
RESERVE_PRICE_SHARE = 0.15
STANDBY_PRICE_SHARE = 0.05

# fmt: off
PRICE = (
    96, 88, 82, 80, 86, 104, 132, 164, 182, 196, 214, 252,
    276, 262, 236, 198, 184, 192, 218, 258, 312, 286, 176, 122,
)
LOAD_SHARE = (
    0.52, 0.48, 0.46, 0.45, 0.47, 0.54, 0.64, 0.73, 0.78, 0.81, 0.85, 0.92,
    0.95, 0.94, 0.90, 0.83, 0.80, 0.82, 0.87, 0.93, 1.00, 0.97, 0.78, 0.62,
)
WIND_SPEED_M_S = (
    10.2, 10.4, 10.5, 10.3, 10.0, 9.7, 9.3, 8.9, 8.5, 8.2, 8.0, 7.9,
    8.0, 8.3, 8.7, 9.0, 9.2, 9.1, 8.8, 8.6, 8.7, 9.1, 9.6, 10.0,
)
# fmt: on
PERIODS = ["valley"] * 5 + ["off_peak"] * 6 + ["peak"] * 4
PERIODS += ["off_peak"] * 5 + ["peak"] * 2 + ["off_peak"] * 2
# The flat tariff is about what the load's energy costs day-ahead, so retail adds no margin.
BASE_TARIFF = 200
TARIFF = {"valley": 100, "off_peak": 180, "peak": 280}


def paper_plant(*, scenarios: int = 200) -> Document:
    """The request for one day of the plant, as JSON data."""
    return {
        "portfolio": {
            "grid": {"import_limit_mw": 6, "export_limit_mw": 6},
            "generators": _generators(),
            "renewables": [
                {
                    "id": f"wind{number}",
                    "bus": str(bus),
                    "capacity_mw": 1.25,
                    "power_curve": {"cut_in_m_s": 3, "rated_m_s": 12, "cut_out_m_s": 25},
                }
                for number, bus in enumerate(WIND_BUSES, 1)
            ],
            "storages": [_storage(number, bus) for number, bus in enumerate(STORAGE_BUSES, 1)],
            "loads": [
                {"id": f"load{bus}", "bus": str(bus), "power_factor": 0.95, "programme": "homes"}
                for bus in _peak_mw_by_bus()
            ],
            "programmes": [_programme()],
            "network": _network(),
        },
        "horizon": {"delivery_day": "2027-01-15", "timezone": "UTC", "step_minutes": 60},
        "forecasts": _forecasts(),
        "uncertainty": {"samples": 10_000, "scenarios": scenarios, "seed": 1},
        "state": {"dg1": {"on": False}, "dg2": {"on": False}, "dg3": {"on": False}}
        | {f"ess{number}": {"energy_mwh": 1, "final_energy_mwh": 1} for number in (1, 2, 3)},
        "market": {
            "currency": "USD",
            "reserve_products": [
                {"id": "spinning_up", "direction": "up"},
                {"id": "spinning_down", "direction": "down"},
                {"id": "non_spinning", "direction": "up", "spinning": False},
            ],
            "backup": {"capacity_price": _share_of_price(RESERVE_PRICE_SHARE), "max_mw": 1},
        },
        "risk": {"beta": 1.6, "alpha": 0.95},
    }


def _generators() -> list[Document]:
    units = ((3, 0.4, 3, 20, 150), (6, 0.2, 2, 25, 320), (4, 0.1, 1.4, 35, 220))
    return [
        {
            "id": f"dg{number}",
            "bus": str(bus),
            "min_mw": min_mw,
            "max_mw": max_mw,
            "no_load_cost_per_h": no_load_cost,
            "cost_per_mwh": cost,
            "start_cost": 70,
            "stop_cost": 20,
            "ramp_up_mw_per_h": max_mw / 2,
            "ramp_down_mw_per_h": max_mw / 2,
            "min_up_h": 2,
            "min_down_h": 2,
            "max_mvar": max_mw / 2,
            "reserve": {
                "max_up_mw": max_mw / 4,
                "max_down_mw": max_mw / 4,
                "max_standby_mw": max_mw / 4,
                "capacity_cost_per_mw_h": 5,
            },
        }
        for number, (bus, min_mw, max_mw, no_load_cost, cost) in enumerate(units, 1)
    ]


def _storage(number: int, bus: int) -> Document:
    return {
        "id": f"ess{number}",
        "bus": str(bus),
        "capacity_mwh": 2,
        "min_mwh": 0.2,
        "charge_mw": 0.5,
        "discharge_mw": 0.5,
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
        "cycle_cost_per_mwh": 5,
        "reserve": {"max_up_mw": 0.25, "max_down_mw": 0.25, "capacity_cost_per_mw_h": 2},
    }


def _programme() -> Document:
    return {
        "id": "homes",
        "participation": 0.4,
        "periods": list(PERIODS),
        "elasticity": {
            "peak": {"peak": -0.1, "off_peak": 0.016, "valley": 0.012},
            "off_peak": {"peak": 0.016, "off_peak": -0.1, "valley": 0.01},
            "valley": {"peak": 0.012, "off_peak": 0.01, "valley": -0.1},
        },
        "sheddable_share": 0.15,
        "shiftable_share": 0.15,
        "reserve": {
            "max_up_share": 0.1,
            "max_down_share": 0.05,
            "capacity_cost_per_mw_h": 12,
            "deploy_cost_per_mwh": 50,
            "response_mean": 0.9,
            "response_sd": 0.1,
        },
    }


def _network() -> Document:
    lines: list[Document] = [
        {"from_bus": str(start), "to_bus": str(end), "r_ohm": r_ohm, "x_ohm": x_ohm}
        for start, end, r_ohm, x_ohm, _ in FEEDER
    ]
    lines[0]["limit_mva"] = 7
    return {"base_kv": 20, "grid_bus": "1", "lines": lines}


def _peak_mw_by_bus() -> dict[int, float]:
    total_kw = sum(line[4] for line in FEEDER)
    return {bus: PEAK_LOAD_MW * kw / total_kw for _, bus, _, _, kw in FEEDER if kw}


def _share_of_price(share: float) -> list[float]:
    return [round(share * price, 2) for price in PRICE]


def _forecasts() -> Document:
    peak_mw = {f"load{bus}": peak for bus, peak in _peak_mw_by_bus().items()}
    return {
        "day_ahead_price": list(PRICE),
        "power_mw": {
            load: [round(peak * share, 3) for share in LOAD_SHARE] for load, peak in peak_mw.items()
        },
        "wind_speed_m_s": {f"wind{number}": list(WIND_SPEED_M_S) for number in (1, 2, 3, 4)},
        "tariff": {load: [TARIFF[period] for period in PERIODS] for load in peak_mw},
        "base_tariff": dict.fromkeys(peak_mw, BASE_TARIFF),
        "reserve": {
            product: {"capacity_price": _share_of_price(share), "call_share": call_share}
            for product, share, call_share in (
                ("spinning_up", RESERVE_PRICE_SHARE, 0.1),
                ("spinning_down", RESERVE_PRICE_SHARE, 0.1),
                ("non_spinning", STANDBY_PRICE_SHARE, 0.02),
            )
        },
    }
