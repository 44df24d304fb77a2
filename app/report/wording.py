"""Numbers as text. These are also the filters of every template."""

from collections.abc import Callable

from solver_core.trading.standing import Standing

ABSENT = "–"


def number(value: float | None, decimals: int = 0) -> str:
    """With thousands marks and a true minus sign, which a rounded zero never has."""
    return ABSENT if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def trimmed(value: float | None, decimals: int = 3) -> str:
    """To at most `decimals` places."""
    text = number(value, decimals)
    return text.rstrip("0").rstrip(".") if "." in text else text


def volume(value: float) -> str:
    """Power or energy, to about three digits and no finer than a kilowatt."""
    return trimmed(value, sum(abs(value) < size for size in (100, 10, 1)))


def money(value: float | None) -> str:
    """Whole units, or cents where they matter."""
    return number(value, 2 if value is not None and 0.005 <= abs(value) < 100 else 0)


def percent(share: float | None, decimals: int = 1) -> str:
    """A share that is not zero is never shown as zero."""
    if share is None:
        return ABSENT
    least = 10.0**-decimals
    if 1e-7 < 100 * share < least:
        return f"<{trimmed(least, decimals)}%"
    return f"{trimmed(100 * share, decimals)}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def words(name: str) -> str:
    """A field's name as a label."""
    return (
        name.replace("day_ahead", "day-ahead")
        .replace("non_", "non-")
        .replace("_", " ")
        .capitalize()
    )


def market_name(market: Standing) -> str:
    if market.kind == "reserve":
        return market.name
    if market.name == "continuous":
        return "Continuous intraday"
    return market.name.upper() if market.name.startswith("ida") else words(market.name)


FILTERS: dict[str, Callable[..., str]] = {
    each.__name__: each
    for each in (number, trimmed, volume, money, percent, counted, words, market_name)
}
