"""The rules that `market.preset` fills in, read from the TOML files beside this one."""

import tomllib
from collections.abc import Iterator
from datetime import date
from importlib.resources import files
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from solver_core.base.fields import Schema

Fields = dict[str, Any]

AUCTION_ZONE = ZoneInfo("Europe/Brussels")
# Release 1.0 stored each product with just these fields, whether they were given or not.
_STORED_BY_1_0 = {
    *("id", "direction", "spinning", "block_h", "min_mw", "step_mw", "max_mw", "sustain_h"),
    *("non_delivery_penalty_per_mwh", "offer_price"),
}
# Release 1.1 wrote these too. Its products had no `usable_energy_h`, and keep their meaning.
_STORED_BY_1_1 = _STORED_BY_1_0 | {
    "payment",
    "gate",
    "offer_steps",
    "headroom",
    "opposite_headroom",
}


class Rule(Schema):
    """Values of the market's fields or, with `products`, of theirs."""

    products: list[str] = Field(default_factory=list)
    values: Fields
    sources: list[str] = Field(min_length=1, description="Keys of parts/sources.toml.")
    status: Literal["read", "second_hand", "unverified"]
    since: date | Literal["unknown"] = Field(description="The first delivery day.")

    @property
    def first_day(self) -> date:
        return date.min if self.since == "unknown" else self.since


class Preset(Schema):
    timezone: str
    sets_timezone: bool = True
    rules: list[Rule]

    def in_force(self, product: str | None = None, day: date = date.max) -> dict[str, Rule]:
        """By field, the market's or a product's latest rule on `day`, or else its earliest."""
        own = (
            one for one in self.rules if (product in one.products if product else not one.products)
        )
        found: dict[str, Rule] = {}
        for rule in sorted(own, key=lambda rule: rule.first_day):
            for name in rule.values:
                if name not in found or rule.first_day <= day:
                    found[name] = rule
        return found

    def values(self, product: str | None = None, day: date = date.max) -> Fields:
        """Those of `market.intraday` have dotted names."""
        return {name: rule.values[name] for name, rule in self.in_force(product, day).items()}

    @property
    def products(self) -> list[str]:
        """FCR, aFRR, then mFRR: the order in which they are activated."""
        ids = dict.fromkeys(product for rule in self.rules for product in rule.products)
        return sorted(ids, key=lambda name: (not name.startswith("fcr"), name[0]))


def read_data(*path: str) -> Fields:
    return tomllib.loads(files(__name__).joinpath(*path).read_text(encoding="utf-8"))


def _presets() -> Iterator[tuple[str, Preset]]:
    for name in sorted(file.name for file in files(__name__).iterdir()):
        if name.endswith(".toml"):
            data = read_data(name)
            parts = [*(read_data("parts", f"{part}.toml") for part in data.pop("parts")), data]
            rules = [rule for part in parts for rule in part.get("rules", [])]
            yield name.removesuffix(".toml"), Preset.model_validate(data | {"rules": rules})


PRESETS = dict(_presets())


def auction_rules(day: date) -> Fields:
    """The European auctions' rules on a delivery day, which every preset shares."""
    data = read_data("parts", "european_auctions.toml")
    return Preset(timezone=AUCTION_ZONE.key, **data).values(day=day)


def fill_products(market: Any) -> Any:
    """An unchecked market, with each listed product completed from its preset's by id.

    This runs before validation so that an override need not repeat the `direction`.
    """
    if not isinstance(market, dict) or not isinstance(market.get("reserve_products"), list):
        return market
    preset = PRESETS.get(str(market.get("preset")))
    if preset is None:
        return market
    products = [
        _filled(product, preset) if isinstance(product, dict) else product
        for product in market["reserve_products"]
    ]
    return market | {"reserve_products": products}


def _filled(product: Fields, preset: Preset) -> Fields:
    filled = preset.values(str(product.get("id"))) | product
    if product.keys() == _STORED_BY_1_0 and product["offer_price"] == 0:
        del filled["offer_price"]  # It was the default, and paid as bid it would earn nothing.
    if product.keys() == _STORED_BY_1_1:
        filled.pop("usable_energy_h", None)
    return filled


def fill_timezone(request: Any) -> Any:
    """An unchecked request, with its preset's zone if it names none and the preset sets one."""
    if not isinstance(request, dict):
        return request
    market, horizon = request.get("market"), request.get("horizon")
    name = market.get("preset") if isinstance(market, dict) else getattr(market, "preset", None)
    preset = PRESETS.get(str(name))
    if isinstance(horizon, Schema):
        horizon = horizon.model_dump(exclude_unset=True)
    if preset is None or not preset.sets_timezone or not isinstance(horizon, dict):
        return request
    return request | {"horizon": {"timezone": preset.timezone} | horizon}
