"""Whether a format fits the area that it is asked for."""

from app.formats.areas import EIC_OF_ZONE, zone_code
from app.formats.errors import FormatError, listed, quoted
from app.formats.exports.cim import Parties
from app.formats.exports.schema import ExportOptions, Warn
from app.formats.names import key

NORDIC_AREAS = {eic for zone, eic in EIC_OF_ZONE.items() if zone[:2] in ("DK", "FI", "NO", "SE")}
# Nord Pool takes German orders by control area: 50Hertz, Amprion, TransnetBW and TenneT.
_GERMAN_AREAS = ("50Hz", "AMP", "TBW", "TTG")
_GERMAN_COUNTRY_EIC = "10Y1001A1001A83F"
_GERMAN_NAMES = {
    *map(key, (*_GERMAN_AREAS, _GERMAN_COUNTRY_EIC)),
    *("germany", "deutschland", "50hertz", "amprion", "transnetbw"),
}
_COUNTRIES_OF_SEVERAL_ZONES = ("DK", "NO", "SE")
_INSTEAD_IN_GERMANY = {
    "reserve_bid": "regelleistung.net does not take it; enter the offers of the reserves table",
    "schedule": "German system operators take balancing group schedules by rules of their own; "
    "start from the positions table",
}


def _is_german(name: str) -> bool:
    """Whether it names Germany, one of its control areas, or a German system operator."""
    return (
        zone_code(name) in ("DE-LU", "DE-AT-LU")
        or key(name) in _GERMAN_NAMES
        or key(name).startswith(("10yde", "10xde"))
    )


def check_exchange_area(area: str) -> None:
    """Refuses the names that are known not to be Nord Pool's code of a delivery area."""
    if area in _GERMAN_AREAS:
        return
    if _is_german(area):
        advice = f"give the plant's control area, one of {listed(_GERMAN_AREAS)}"
    elif (country := area.upper()) in _COUNTRIES_OF_SEVERAL_ZONES:
        advice = f"give one of {listed(zone for zone in EIC_OF_ZONE if zone[:2] == country)}"
    elif area != (zone := zone_code(area)) and EIC_OF_ZONE.get(zone) in (area, *NORDIC_AREAS):
        advice = f"give its short code, {quoted(zone)}"
    else:
        return
    raise FormatError(f"Nord Pool takes no orders for the area {quoted(area)}; {advice}", "area")


def nordic_parties(options: ExportOptions, preset: str | None, warn: Warn) -> Parties:
    """The parties of an XML document, whose codes and layout follow the Nordic operators'."""
    for option in ("area", "domain", "acquiring_domain", "receiver"):
        if (name := getattr(options, option)) and _is_german(name):
            raise FormatError(
                f"the {options.format} format follows the Nordic system operators, and the "
                f"{option} {quoted(name)} is German: {_INSTEAD_IN_GERMANY[options.format]}",
                "format",
            )
    parties = Parties.of(options)
    if parties.area.code not in NORDIC_AREAS:
        warn(
            f"The {options.format} format follows the Nordic system operators, and "
            f"{quoted(options.area)} is no Nordic bidding zone. Ask the receiver whether it fits."
        )
    if preset == "german":
        warn(
            "The plan follows the German market's rules, and this document is not for Germany. "
            "Check the plan's market.preset and the export's area."
        )
    return parties
