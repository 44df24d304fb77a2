"""The unit in a column's name, and conversion to megawatts."""

import re
from datetime import timedelta

MW_PER_UNIT = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}
MWH_PER_UNIT = {f"{unit}h": factor for unit, factor in MW_PER_UNIT.items()}
POWER_OR_ENERGY = MW_PER_UNIT | MWH_PER_UNIT
CURRENCIES = (
    *("EUR", "DKK", "NOK", "SEK", "GBP", "USD", "PLN", "CHF", "CZK", "HUF", "RON", "BGN"),
    *("UAH", "RSD", "HRK", "MKD", "AUD", "CAD"),
)
# A number with its unit in brackets is a plant's size or a multiple: `PV (500 kW)`, `[1000 kWh]`.
SIZE_IN_NAME = re.compile(r"[\[(]\s*\d[\d.,' ]*[kmgt]?wh?(?![^\W_])[^\[\]()]*[\])]", re.I)

# What a coin is worth, and the currencies that it may be a part of.
COINS = {
    "ct": (0.01, ("EUR", "USD", "AUD", "CAD")),
    "øre": (0.01, ("DKK", "NOK")),
    "öre": (0.01, ("SEK",)),
    "ore": (0.01, ("DKK", "NOK", "SEK")),
    "kr": (1.0, ("DKK", "NOK", "SEK")),
    "p": (0.01, ("GBP",)),
    "Rp": (0.01, ("CHF",)),
    "gr": (0.01, ("PLN",)),
}

_MONEY = {code.lower(): code for code in CURRENCIES} | {
    **{"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "$": "USD", "zł": "PLN", "kč": "CZK"},
    **dict.fromkeys(["ct", "cts", "cent", "cents", "snt", "eurocent", "eurocents", "¢"], "ct"),
    **dict.fromkeys(["eurct", "ceur", "centimes", "céntimos", "senttiä"], "ct"),
    **{"øre": "øre", "öre": "öre", "ore": "ore", "oere": "ore", "kroner": "kr", "kronor": "kr"},
    **{"pence": "p", "rappen": "Rp", "grosz": "gr"},
}
# These letters are money only right before a unit of energy: Kr.sand is a town, and P is power.
_SHORT_COINS = {"c": "cent", "kr": "kroner", "p": "pence", "rp": "rappen", "gr": "grosz"}
_SHORT_COIN = re.compile(
    rf"(?<![^\W_])({'|'.join(_SHORT_COINS)})"
    r"(?=[.€]?(?: ?/ ?|[ _](?:per|pr\.?)[ _])[kmg]wh(?![^\W_]))"
)
_QUANTITIES = {unit.lower(): unit for unit in (*MW_PER_UNIT, *MWH_PER_UNIT)} | {"mwhr": "MWh"}
_OTHER_UNITS = {
    unit.lower(): unit
    for unit in ("kVA", "MVA", "kVAh", "MVAh", "kvar", "Mvar", "kvarh", "Mvarh", "MJ", "GJ", "pu")
}
_TOKEN = re.compile(r"[€£$%¢]|[^\W\d_]+")
_CURRENCY = "|".join(CURRENCIES)
_GLUED_UNIT = re.compile(
    rf"(?<=[a-z])(?={_CURRENCY}|[kMG]W)|(?i:(?<=price)(?={_CURRENCY})|(?<=[a-z])(?=[kmg]wh?\b))"
)
_SPLIT_UNIT = re.compile(r"(?<![^\W_])([kmg])[ _](wh?)(?![^\W_])")
_SPELLED_UNIT = re.compile(
    r"(?=([kmg]))(?:kilo|mega|giga)watt"
    r"(?:s?[ _-]?(hour|stunde|tim[em]|uur|uren|heure|tun[nt])\w*|s)?"
)
_FILLERS = {"per", "pro", "in", "h", "m", "s"}
_PRICE_WORD = re.compile(r"price|preis|pris|prix|precio|prezzo|prijs|hinta|\bcena|tarif", re.I)
# Outside brackets a slash may only part a name from its unit, as in `Load / kW`.
_RATE = re.compile(r"(?:[\[(]([^\s\[\]()/]{1,10}) ?/ ?|\b(?:per|pro) )[kmg]wh?\b", re.I)


def _tokens(text: str) -> list[str]:
    text = _GLUED_UNIT.sub(" ", text).lower().replace("p.u.", "pu")
    text = _SPELLED_UNIT.sub(lambda found: f" {found[1]}w{'h' if found[2] else ''} ", text)
    text = re.sub(r"\bus[ -]?(?=cents?\b|ct\b|¢)", "usd ", _SPLIT_UNIT.sub(r"\1\2", text))
    return _TOKEN.findall(_SHORT_COIN.sub(lambda found: _SHORT_COINS[found[1]], text))


def unit_in(name: str) -> str | None:
    """The unit that a name states, spelled one way: `price_eur_mwh` and `[€/MWh]` are EUR/MWh."""
    name = SIZE_IN_NAME.sub(" ", name)
    bracketed = re.findall(r"[\[(]([^\[\]()]*)[\])]", name)
    unit = next(filter(None, map(_unit_of, [*reversed(bracketed), name])), None)
    rate = _RATE.search(name)
    if unit is None or "/" in unit or not (rate or _PRICE_WORD.search(name)):
        return unit
    # A price is never energy, though its currency be unknown, unstated or outside the brackets.
    whole = _unit_of(name) or unit
    if whole not in _QUANTITIES.values():
        return whole
    if rate := rate or re.search(r"(\b[^\W\d_]{1,3})?/ ?[kmg]wh?\b", name, re.I):
        return f"{rate[1]}/{whole}" if rate[1] else f"per {whole}"
    return unit


def names_price(name: str) -> bool:
    return _PRICE_WORD.search(name) is not None


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    known = (_MONEY, _QUANTITIES, _OTHER_UNITS, _FILLERS, {"%"})
    only_units = all(any(token in group for group in known) for token in _tokens(text))
    return only_units and not re.search(r"\d", text) and unit_in(text) is not None


def price_units_in(text: str) -> list[str]:
    """Each price unit that a title spells out, with its money and its quantity side by side."""
    tokens = [token for token in _tokens(text) if token not in ("per", "pro", "pr", "je")]
    found = [
        _unit_of(" ".join(tokens[max(at - 2, 0) : at + 1 + (tokens[at + 1 : at + 2] == ["h"])]))
        for at, token in enumerate(tokens)
        if at and token in _QUANTITIES and tokens[at - 1] in _MONEY
    ]
    return list(dict.fromkeys(filter(None, found)))


def completes(unit: str, part: str) -> bool:
    """Whether a unit is the one stated, or spells it out: EUR/MWh for EUR or for `per MWh`."""
    if part.startswith("per "):
        return unit.endswith(part.replace("per ", "/"))
    return f"{unit}/".startswith(f"{part}/")


def _money(tokens: list[str]) -> str | None:
    """A currency, a coin, or both where the coin alone would be taken for another currency's."""
    named = [_MONEY[token] for token in tokens if token in _MONEY]
    code = next((name for name in named if name not in COINS), None)
    coin = next((name for name in named if name in COINS and name != "kr"), None)
    if coin and code not in (None, "EUR"):
        return f"{code} {coin}"
    return coin or code or next(iter(named), None)


def _unit_of(text: str) -> str | None:
    tokens = _tokens(text)
    money = _money(tokens)
    # A lone W is watts only at the end of a name.
    places = [
        place
        for place, token in enumerate(tokens)
        if token in _QUANTITIES and (token != "w" or place == len(tokens) - 1)
    ]
    if not places:
        if tokens[-2:] == ["m", "s"]:
            return "m/s"
        if "%" in tokens:
            return "%"
        return money or (_OTHER_UNITS.get(tokens[-1]) if tokens else None)
    quantity = _QUANTITIES[tokens[places[-1]]]
    hourly = tokens[places[-1] + 1 :] in (["h"], ["per", "h"])
    if money:
        return f"{money}/{quantity}/h" if hourly else f"{money}/{quantity}"
    if tokens[-1] in ("d", "day", "a", "year") and re.search(r"(/ ?|per )[a-z]+\W*$", text, re.I):
        return f"{quantity}/{tokens[-1]}"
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
