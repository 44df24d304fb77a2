"""The unit in a column's name, and conversion to megawatts."""

import re
from datetime import timedelta

MW_PER_UNIT = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
MWH_PER_UNIT = {f"{unit}h": factor for unit, factor in MW_PER_UNIT.items()}
CURRENCIES = ("EUR", "DKK", "NOK", "SEK", "GBP", "USD", "PLN", "CHF", "CZK", "HUF", "RON", "BGN")

_MONEY = {code.lower(): code for code in CURRENCIES} | {
    **{"€": "EUR", "euro": "EUR", "£": "GBP", "$": "USD"},
    **dict.fromkeys(["ct", "cent", "cents", "øre", "öre", "ore"], "ct"),
}
_QUANTITIES = {unit.lower(): unit for unit in (*MW_PER_UNIT, *MWH_PER_UNIT)} | {"mwhr": "MWh"}
_TOKEN = re.compile(r"[€£$%]|[^\W\d_]+")
_CURRENCY = "|".join(CURRENCIES)
_GLUED_UNIT = re.compile(
    rf"(?<=[a-z])(?={_CURRENCY}|[kMG]W)|(?i:(?<=price)(?={_CURRENCY})|(?<=[a-z])(?=[kmg]wh?\b))"
)
_SPLIT_UNIT = re.compile(r"(?<![^\W_])([kmg])[ _](wh?)(?![^\W_])")
_FILLERS = {"per", "pro", "in", "h", "m", "s"}


def _tokens(text: str) -> list[str]:
    return _TOKEN.findall(_SPLIT_UNIT.sub(r"\1\2", _GLUED_UNIT.sub(" ", text).lower()))


def unit_in(name: str) -> str | None:
    """The unit that a name states, spelled one way: `price_eur_mwh` and `[€/MWh]` are EUR/MWh."""
    bracketed = re.findall(r"[\[(]([^\[\]()]*)[\])]", name)
    return next(filter(None, map(_unit_of, [*reversed(bracketed), name])), None)


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    known = (_MONEY, _QUANTITIES, _FILLERS, {"%"})
    only_units = all(any(token in group for group in known) for token in _tokens(text))
    return only_units and not re.search(r"\d", text) and unit_in(text) is not None


def _unit_of(text: str) -> str | None:
    tokens = _tokens(text)
    coins = [_MONEY[token] for token in tokens if token in _MONEY]
    money = "ct" if "ct" in coins else next(iter(coins), None)
    # A lone W is watts only at the end of a name.
    places = [
        place
        for place, token in enumerate(tokens)
        if token in _QUANTITIES and (token != "w" or place == len(tokens) - 1)
    ]
    if not places:
        if tokens[-2:] == ["m", "s"]:
            return "m/s"
        return "%" if "%" in tokens else money
    quantity = _QUANTITIES[tokens[places[-1]]]
    hourly = tokens[places[-1] + 1 :] in (["h"], ["per", "h"])
    if money:
        return f"{money}/{quantity}/h" if hourly else f"{money}/{quantity}"
    if hourly and quantity in MW_PER_UNIT and "/" not in text and "per" not in tokens:
        return f"{quantity}h"
    return quantity.removesuffix("h") if hourly else quantity


def mw_factor(unit: str, duration: timedelta) -> float:
    """What turns a value of power, or of energy in an interval, into mean megawatts."""
    if unit in MW_PER_UNIT:
        return MW_PER_UNIT[unit]
    return MWH_PER_UNIT[unit] / (duration / timedelta(hours=1))


def describe_unit(unit: str | None, durations: set[timedelta]) -> str | None:
    """Energy is named with its interval, so that nobody takes it for power."""
    if unit not in MWH_PER_UNIT:
        return unit
    if len(durations) != 1:
        return f"{unit} per interval"
    return f"{unit} per {min(durations) / timedelta(minutes=1):g} minutes"
