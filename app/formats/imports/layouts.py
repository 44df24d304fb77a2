"""What each publisher's tables leave unsaid, and how its header gives it away."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.formats.imports.schema import DateOrder, DecimalMark

_NOTHING = "(?!)"


@dataclass(frozen=True)
class Layout:
    """The patterns are searched in column names, whatever their case.

    `signs` must each be found in some name. `main` is the column read when none is asked for.
    `per_mwh` are the prices whose names give only a currency. `sub_hourly_ends` are the columns
    whose times, when less than an hour apart, close their intervals.
    """

    name: str
    signs: tuple[str, ...] = ()
    zone: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    area_column: str = _NOTHING
    ignored: str = _NOTHING
    main: str = _NOTHING
    per_mwh: str = _NOTHING
    sub_hourly_ends: str = _NOTHING

    @property
    def is_published(self) -> bool:
        return self.name not in ("csv", "xlsx", "json", "html")


def matches(pattern: str, name: str) -> bool:
    return any(re.search(pattern, form, re.I) for form in (name, re.sub("[ _]", "", name)))


_ENTSOE = Layout(
    "entsoe_csv",
    date_order="dmy",
    decimal="point",
    ignored="^intraday period",
    main="^day-ahead price",
)
_SMARD = Layout("smard_csv", zone="Europe/Berlin")
OMIE = Layout(
    "omie_csv",
    (r"^precio marginal",),
    zone="Europe/Madrid",
    date_order="dmy",
    decimal="comma",
    main="^precio marginal",
)
_PUBLISHERS = [
    replace(_ENTSOE, signs=(r"^mtu \(|\b(bzn|cta|cty|mba|sca|ipa)\|",)),
    replace(_ENTSOE, signs=("^mtu$", "^area$")),
    replace(_ENTSOE, signs=("^resolutioncode$", "^areacode$"), zone="UTC", per_mwh="^price"),
    replace(
        _SMARD,
        signs=(
            "^datum",
            r"\] (original|berechnete )aufl"
            r"|^(deutschland/luxemburg|gesamt \(netzlast\)|sonstige erneuerbare) ?\[",
        ),
        decimal="comma",
    ),
    replace(
        _SMARD,
        signs=(
            "^(start )?date$",
            r"\] (original|calculated) resol"
            r"|^(germany/luxembourg|total \(grid load\)|other renewable) ?\[",
        ),
        decimal="point",
    ),
    Layout(
        "energinet_csv",
        (r"^(hour|time|minutes\d+)(utc|dk)$", r"^(hour|time|minutes\d+)dk$|^pricearea$"),
        zone="Europe/Copenhagen",
        ignored="^timestamp(utc|dk)$",
        main="^(spot|dayahead)priceeur$",
        per_mwh="^(spot|dayahead|imbalance|balancingpower)price",
    ),
    Layout("nordpool_csv", (r"^delivery start \(",), decimal="point", per_mwh="price"),
    Layout("nordpool_csv", ("^hours$", "^sys$"), zone="Europe/Oslo", date_order="dmy"),
    Layout(
        "nyiso_csv",
        (
            "^(eastern date hour|(rt[cd] end )?time stamp)$",
            r"^((zone )?ptid|n\.y\.c\.|fuel category)$",
        ),
        zone="America/New_York",
        date_order="mdy",
        decimal="point",
        area_column="^(zone )?name$",
        ignored="ptid$",
        main="lbmp",
        sub_hourly_ends=r"lbmp|\$/mw",
    ),
    OMIE,
]


def recognise(names: Sequence[str], plain: Layout) -> Layout:
    """The publisher whose header this is, or else the plain layout given."""
    for layout in _PUBLISHERS:
        if all(any(matches(sign, name) for name in names) for sign in layout.signs):
            return replace(layout, name=layout.name.replace("csv", plain.name))
    return plain
