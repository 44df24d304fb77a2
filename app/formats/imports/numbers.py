"""Numbers as people write them. A column settles its decimal mark as a whole."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from app.formats.imports.cells import Cell
from app.formats.imports.schema import DecimalMark
from app.formats.imports.units import is_unit, unit_in

_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>[€£$]|[A-Z]{3} )? ?(?P<inner>-)?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?P<exponent>[eE][-+]?[0-9]{1,3})?"
    r"(?P<trailing>-)? ?(?P<after>[^\d()]{1,20}?)??(?(open)\))"
)
_PLAIN = re.compile(r"-?[0-9]+\.?[0-9]*")
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(\2\d{3})*)(\.\d*)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([.' ])\d{3}(\2\d{3})*)(,\d*)?"),
}
_TO_PLAIN = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}


class Written(NamedTuple):
    """A number before its decimal mark is known."""

    digits: str
    negative: bool = False
    exponent: str = ""
    unit: str | None = None

    def read(self, mark: DecimalMark) -> float | None:
        if not _SPELLINGS[mark].fullmatch(self.digits):
            return None
        plain = self.digits.translate(_TO_PLAIN[mark])
        value = float(plain + self.exponent)
        return (-value if self.negative else value) if math.isfinite(value) else None

    @property
    def marks(self) -> list[DecimalMark]:
        """The decimal marks with which this is a number."""
        return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(self.digits)]

    @property
    def is_ambiguous(self) -> bool:
        return len(self.marks) == 2 and self.read("point") != self.read("comma")


def parse_written(text: str) -> Written | None:
    if _PLAIN.fullmatch(text):
        return Written(text.lstrip("-"), text.startswith("-"))
    found = _NUMBER.fullmatch(text)
    if not found:
        return None
    unit = (found["before"] or "") + (found["after"] or "")
    signs = [found[name] for name in ("open", "sign", "inner", "trailing") if found[name]]
    if len(signs) > 1 or (unit and not is_unit(unit)):
        return None
    written = Written(
        found["digits"],
        signs not in ([], ["+"]),
        found["exponent"] or "",
        unit_in(unit) if unit else None,
    )
    return written if written.marks else None


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or parse_written(cell) is not None


def proven_marks(cells: Iterable[Cell]) -> dict[DecimalMark, str]:
    """Each decimal mark that some cell needs, with the first such cell: 12,5 can only be 12.5."""
    proofs: dict[DecimalMark, str] = {}
    for cell in dict.fromkeys(cells):
        if isinstance(cell, str) and (written := parse_written(cell)) and len(written.marks) == 1:
            proofs.setdefault(written.marks[0], cell)
    return proofs


def groups_thousands(cells: Iterable[Cell]) -> bool:
    """Whether a column runs like 750 and 1,250: with three decimals, 750 would be 750,000.

    A format that drops trailing zeros is ruled out by a trailing zero, or by many whole numbers.
    """
    numbers = (parse_written(cell) for cell in set(cells) if isinstance(cell, str))
    written = [number.digits for number in numbers if number]
    whole = [len(digits) for digits in written if digits.isdecimal()]
    marked = [digits for digits in written if not digits.isdecimal()]
    if max(whole, default=0) != 3 or len({digits[-4:-3] for digits in marked}) != 1:
        return False
    return whole.count(3) > 2 or any(digits.endswith("0") for digits in marked)
