"""Which day `vpp bid` plans, on whose clock, and in what steps."""

from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any, get_args
from zoneinfo import ZoneInfo

from app.cli.errors import CommandError
from app.formats.errors import FormatError
from app.formats.imports import Coverage
from app.formats.imports.periods import whole_day
from app.formats.imports.zones import named_zone
from app.formats.text import Warn
from solver_core.base.timeline import Horizon
from solver_core.schema.presets import AUCTION_ZONE

_STEP_MINUTES = get_args(Horizon.model_fields["step_minutes"].annotation)
# From Lisbon to Helsinki, and in UTC, the auctions' day is the Central European one.
_EUROPEAN_OFFSETS = (timedelta(0), timedelta(hours=3))


@dataclass(frozen=True)
class DayChoice:
    """Chooses from what the prices cover, and notes each choice that the user may not expect."""

    prices: Coverage
    note: Warn

    def zone(self, asked: str | None, of_plant: object, *, is_example: bool) -> ZoneInfo:
        """The zone asked for, else that of the user's own request, else the prices' market's."""
        if asked is not None:
            try:
                return named_zone(asked)
            except FormatError as error:
                raise CommandError(f"--day-timezone: {error}") from None
        if (is_example or of_plant is None) and (own := self._zone_outside_europe()):
            return own
        return AUCTION_ZONE if of_plant is None else named_zone(str(of_plant))

    def horizon(self, given: dict[str, Any], zone: ZoneInfo, day: date) -> dict[str, Any]:
        """The day, in the request's steps or else the file's."""
        start, end = whole_day(day, zone)
        lengths = [b - a for a, b in self.prices.sound if start <= a < end]
        minutes = min(lengths, default=timedelta()) // timedelta(minutes=1)
        usual = {"step_minutes": minutes if minutes in _STEP_MINUTES else 60}
        chosen = {"timezone": zone.key, "delivery_day": str(day), "start": None, "steps": None}
        return usual | given | chosen

    def explain(self, day: date, zone: ZoneInfo, *, is_flagged: bool) -> None:
        """Says whose day it is, unless the prices' clock and the auctions' agree with it."""
        start, clock = whole_day(day, zone)[0], self.prices.zone
        begins = start.astimezone(clock)
        # Publishers' UTC is no hint that their users expect a day in UTC.
        if begins.time() != time() and (is_flagged or begins.utcoffset()):
            self.note(
                f"The plan is for {day} in {zone}, which begins at {begins:%Y-%m-%d %H:%M} on the "
                f"prices' clock, {clock}. For another zone's day, set --day-timezone."
            )
        elif (
            start.astimezone(AUCTION_ZONE).time() != time() and zone is self._zone_outside_europe()
        ):
            self.note(f"The plan is for {day} in {zone}, as the prices are; see --day-timezone.")

    def _zone_outside_europe(self) -> ZoneInfo | None:
        clock = self.prices.zone
        first = min((*self.prices.sound, *self.prices.faulty))[0]
        offset = first.astimezone(clock).utcoffset() or timedelta()
        is_european = _EUROPEAN_OFFSETS[0] <= offset <= _EUROPEAN_OFFSETS[1]
        return clock if isinstance(clock, ZoneInfo) and not is_european else None

    def last_whole_day(self, zone: ZoneInfo) -> date:
        """Faulty rows count, so that a fault on the last day is refused and not passed over."""
        covered: dict[date, timedelta] = {}
        for start, end in {*self.prices.sound, *self.prices.faulty}:
            day = start.astimezone(zone).date()
            while (span := whole_day(day, zone))[0] < end:
                shared = min(end, span[1]) - max(start, span[0])
                covered[day] = covered.get(day, timedelta()) + shared
                day += timedelta(days=1)
        spans = {day: whole_day(day, zone) for day in covered}
        whole = [day for day, (start, end) in spans.items() if covered[day] >= end - start]
        if not whole:
            raise CommandError(
                f"The prices, read in {self.prices.zone}, cover no whole day in {zone}. Check "
                "--timezone, or choose another zone's day with --day-timezone."
            )
        if len(covered) > 1:
            self.note(f"The plan is for {max(whole)}, the last whole day of the prices; see --day.")
        return max(whole)
