"""Comparing the names that people give to columns, sheets and areas."""

import re
import unicodedata
from collections.abc import Callable, Sequence

_CAMEL_JOINT = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[0-9])(?=[A-Z]{2})")
# As in `+ Imbalance`, `Volume (-)` and `A+`; a hyphen or a spaced dash is no sign.
_SIGN = re.compile(r"^[+-]|(?<=\()[+-](?=\))|(?<=\w)[+-](?!\w)")


def words(name: str) -> list[str]:
    """The lower-case words of a name, without accents: `HourUTC` gives hour and utc."""
    letters = unicodedata.normalize("NFKD", name)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", _CAMEL_JOINT.sub(" ", plain).casefold())


def key(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return "".join(words(name))


def stem(name: str) -> str:
    """A column's name up to its unit."""
    return re.split(r"\s*[\[(]|[\s_](?:[kmg]wh?|eur)(?![a-z])", name, maxsplit=1, flags=re.I)[0]


def best_matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The places of the names that start with `wanted`; a whole name beats the start of one."""
    start = key(wanted)
    tests: list[Callable[[str], bool]] = [lambda name: name.casefold() == wanted.casefold()]
    if start:
        tests += [
            lambda name: key(name) == start,
            lambda name: key(stem(name)) == start,
            lambda name: key(name).startswith(start),
        ]
    signs = set(_SIGN.findall(wanted))
    signed = [at for at, name in enumerate(names) if signs <= set(_SIGN.findall(name))]
    for test in tests:
        if found := [place for place in signed if test(names[place])]:
            return found
    return []
