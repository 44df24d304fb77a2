"""The steps of a horizon. Time zones end here: the model counts steps."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from solver_core.base.fields import Instant, Schema


class Horizon(Schema):
    """Either `delivery_day`, or `start` with `steps`."""

    step_minutes: Literal[5, 10, 15, 20, 30, 60] = Field(
        60, description="The length of a step, in minutes."
    )
    timezone: str = Field(
        "UTC",
        description="An IANA name. Days, reserve blocks and tariff periods follow it. Each preset "
        "but `german` and `nordic` sets it.",
    )
    delivery_day: date | None = Field(
        None,
        description="The local day to plan, which has 23 or 25 hours when the clocks change. Give "
        "this, or `start` and `steps`.",
    )
    start: Instant | None = Field(
        None,
        description="The start of the first step, as a time with an offset. With `steps`, in "
        "place of `delivery_day`.",
    )
    steps: Annotated[int, Field(strict=True, ge=1)] | None = Field(
        None, description="The number of steps from `start`."
    )


@dataclass(frozen=True)
class Timeline:
    start: datetime
    steps: int
    step_minutes: int
    zone: ZoneInfo

    @classmethod
    def of(cls, horizon: Horizon) -> "Timeline":
        """The timeline of a checked horizon. A delivery day has 23, 24 or 25 hours."""
        zone = ZoneInfo(horizon.timezone)
        if horizon.delivery_day is None:
            assert horizon.start is not None and horizon.steps is not None
            return cls(horizon.start, horizon.steps, horizon.step_minutes, zone)
        start, end = (
            datetime.combine(horizon.delivery_day + timedelta(days), time(), zone).astimezone(UTC)
            for days in (0, 1)
        )
        steps = (end - start) // timedelta(minutes=horizon.step_minutes)
        return cls(start, steps, horizon.step_minutes, zone)

    @property
    def step_h(self) -> float:
        return self.step_minutes / 60

    @cached_property
    def edges(self) -> list[datetime]:
        """Each step's start in UTC, then the end of the last."""
        step = timedelta(minutes=self.step_minutes)
        return [self.start + index * step for index in range(self.steps + 1)]

    @property
    def starts(self) -> list[datetime]:
        return self.edges[:-1]

    @property
    def end(self) -> datetime:
        return self.edges[-1]

    @cached_property
    def local_starts(self) -> list[datetime]:
        return [start.astimezone(self.zone) for start in self.starts]

    def day_in(self, zone: ZoneInfo) -> date:
        """The day in `zone` that most of the first 24 hours lie in."""
        middle = self.start + min(self.end - self.start, timedelta(days=1)) / 2
        return middle.astimezone(zone).date()

    def steps_covering(self, hours: float) -> int:
        """The fewest whole steps that last at least `hours`."""
        return max(0, math.ceil(hours / self.step_h - 1e-9))

    def steps_between(self, start: datetime, end: datetime) -> range:
        step = timedelta(minutes=self.step_minutes)
        return range((start - self.start) // step, (end - self.start) // step)

    def blocks(self, block_h: float | None) -> list[range]:
        """The steps of each reserve block, counted on the local clock from midnight.

        A four-hour block that holds a clock change lasts three or five hours. Blocks of an hour
        or less keep their length, so the repeated autumn hour is a block of its own.
        """
        minutes = self.step_minutes if block_h is None else round(block_h * 60)
        keys = [
            (
                local.date(),
                (local.hour * 60 + local.minute) // minutes,
                local.utcoffset() if minutes <= 60 else None,
            )
            for local in self.local_starts
        ]
        firsts = [step for step in range(self.steps) if step == 0 or keys[step] != keys[step - 1]]
        return [range(*ends) for ends in zip(firsts, [*firsts[1:], self.steps], strict=True)]
