"""Bidding zones: their short codes, their EICs and the names that publishers give them."""

import re

from app.formats.names import key, stem, words

_ZONES: dict[str, tuple[str, ...]] = {
    "AT": ("10YAT-APG------L", "Austria", "Österreich"),
    "BE": ("10YBE----------2", "Belgium", "Belgien"),
    "BG": ("10YCA-BULGARIA-R", "Bulgaria"),
    "CH": ("10YCH-SWISSGRIDZ", "Switzerland", "Schweiz"),
    "CZ": ("10YCZ-CEPS-----N", "Czech Republic", "Tschechien"),
    "DE-AT-LU": ("10Y1001A1001A63L",),
    "DE-LU": ("10Y1001A1001A82H", "DE", "GER", "Germany/Luxembourg", "Deutschland/Luxemburg"),
    "DK1": ("10YDK-1--------W", "Denmark 1", "Dänemark 1"),
    "DK2": ("10YDK-2--------M", "Denmark 2", "Dänemark 2"),
    "EE": ("10Y1001A1001A39I", "Estonia"),
    "ES": ("10YES-REE------0", "Spain", "España", "español"),
    "FI": ("10YFI-1--------U", "Finland"),
    "FR": ("10YFR-RTE------C", "France", "Frankreich"),
    "GB": ("10YGB----------A", "UK"),
    "GR": ("10YGR-HTSO-----Y", "Greece"),
    "HR": ("10YHR-HEP------M", "Croatia"),
    "HU": ("10YHU-MAVIR----U", "Hungary", "Ungarn"),
    "IE-SEM": ("10Y1001A1001A59C", "IE", "Ireland"),
    "IT-North": ("10Y1001A1001A73I", "Northern Italy", "Italien"),
    "LT": ("10YLT-1001A0008Q", "Lithuania"),
    "LV": ("10YLV-1001A00074", "Latvia"),
    "NL": ("10YNL----------L", "Netherlands", "Niederlande"),
    "NO1": ("10YNO-1--------2", "Oslo"),
    "NO2": ("10YNO-2--------T", "Norway 2", "Norwegen 2", "Kr.sand"),
    "NO3": ("10YNO-3--------J", "Tr.heim"),
    "NO4": ("10YNO-4--------9", "Tromsø"),
    "NO5": ("10Y1001A1001A48H", "Bergen"),
    "PL": ("10YPL-AREA-----S", "Poland", "Polen"),
    "PT": ("10YPT-REN------W", "Portugal", "portugués"),
    "RO": ("10YRO-TEL------P", "Romania", "TEL"),
    "SE1": ("10Y1001A1001A44P",),
    "SE2": ("10Y1001A1001A45N",),
    "SE3": ("10Y1001A1001A46L",),
    "SE4": ("10Y1001A1001A47J", "Sweden 4", "Schweden 4"),
    "SI": ("10YSI-ELES-----O", "Slovenia", "Slowenien"),
    "SK": ("10YSK-SEPS-----K", "Slovakia"),
    "SYS": ("10Y1001A1001A91G", "System price"),
}
EIC_OF_ZONE = {code: names[0] for code, names in _ZONES.items()}
_CODE_OF_NAME = {key(name): code for code, names in _ZONES.items() for name in (code, *names)}
_ENTSOE_AREA = re.compile(r"\b(?:BZN|CTA|CTY|MBA|SCA|IPA)\|\s*(\S+)|\(([A-Z]{2})\)$", re.I)


def zone_code(name: str) -> str:
    """The short code of a zone given by EIC or by name; an unknown name is returned as it is."""
    if found := _ENTSOE_AREA.search(name):
        name = found[1] or found[2]
    return _CODE_OF_NAME.get(key(name), name)


def same_area(one: str, other: str) -> bool:
    return key(zone_code(one)) == key(zone_code(other))


def area_of_column(name: str) -> str | None:
    """The zone that a column's name speaks of, as in `NO2 Price (EUR)` or `Dänemark 2 [€/MWh]`."""
    if "|" in name and _ENTSOE_AREA.search(name):
        return zone_code(name)
    parts = words(stem(name))
    # Two letters are a zone only in capitals: `de`, `at` and `es` are words too.
    outer = [
        word for word in parts[:1] + parts[-1:] if len(word) > 2 or word.upper() in name.split()
    ]
    known = (_CODE_OF_NAME.get(word) for word in ("".join(parts), *outer))
    return next(filter(None, known), None)
