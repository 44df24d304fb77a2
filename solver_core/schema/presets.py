"""The rules that `market.preset` fills in. docs/markets.md says which are unverified."""

from typing import Any
from zoneinfo import ZoneInfo

Fields = dict[str, Any]

AUCTION_ZONE = ZoneInfo("Europe/Brussels")
AUCTION_RULES: Fields = {
    "curve": "linear",
    "price_min": -600.0,
    "price_max": 4000.0,
    "price_step": 0.01,
    "volume_step_mw": 0.1,
    "max_curve_points": 200,
}


def _up_and_down(name: str, **rules: float) -> dict[str, Fields]:
    return {f"{name}_{way}": {"direction": way, **rules} for way in ("up", "down")}


PRESET_PRODUCTS: dict[str, dict[str, Fields]] = {
    "nordic": {
        "fcr_n": {
            "direction": "symmetric",
            "block_h": 1,
            "min_mw": 0.1,
            "step_mw": 0.1,
            "sustain_h": 1,
        },
        **_up_and_down("fcr_d", block_h=1, min_mw=1, step_mw=0.1, sustain_h=1 / 3),
        **_up_and_down("afrr", block_h=1, min_mw=1, step_mw=1, sustain_h=1),
        **_up_and_down("mfrr", block_h=1, min_mw=1, step_mw=1, sustain_h=1, spinning=False),
    },
    "german": {
        "fcr": {
            "direction": "symmetric",
            "block_h": 4,
            "min_mw": 1,
            "step_mw": 1,
            "sustain_h": 0.25,
        },
        **_up_and_down("afrr", block_h=4, min_mw=1, step_mw=1, sustain_h=1),
        **_up_and_down("mfrr", block_h=4, min_mw=1, step_mw=1, sustain_h=1, spinning=False),
    },
}


def fill_products(market: Any) -> Any:
    """An unchecked market, with each listed product completed from its preset's by id.

    This runs before validation so that an override need not repeat the `direction`.
    """
    if not isinstance(market, dict) or not isinstance(market.get("reserve_products"), list):
        return market
    offered = PRESET_PRODUCTS.get(str(market.get("preset")), {})
    products = [
        offered.get(str(product.get("id")), {}) | product if isinstance(product, dict) else product
        for product in market["reserve_products"]
    ]
    return market | {"reserve_products": products}
