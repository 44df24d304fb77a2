"""Small requests to draw scenarios from."""

from solver_core.inputs import parse_request
from tests.inputs.documents import changed


def request(changes=None):
    document = {
        "portfolio": {
            "grid": {"import_limit_mw": 5, "export_limit_mw": 5},
            "renewables": [{"id": "wind", "capacity_mw": 4}],
            "loads": [{"id": "town", "programme": "homes"}],
            "programmes": [{"id": "homes", "reserve": {"response_mean": 0.9, "response_sd": 0.1}}],
        },
        "horizon": {"delivery_day": "2026-01-15"},
        "forecasts": {
            "day_ahead_price": 100,
            "power_mw": {"wind": 2, "town": 3},
            "reserve": {"up": {"capacity_price": 10, "call_share": 0.1}},
        },
        "uncertainty": {"seed": 1},
        "market": {"reserve_products": [{"id": "up", "direction": "up"}]},
    }
    return parse_request(changed(document, changes or {}))
