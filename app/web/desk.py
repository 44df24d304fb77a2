"""One chain as a trader sees it: each market's state, and the next thing to do."""

import json
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Literal

from app.database.engine import Database
from app.formats.exports.reserve_prices import asked_per_block
from app.jobs.reading import read_result
from app.report.clock import Clock
from app.schedules.reading import load_plan, read_schedule
from app.schedules.schemas import Schedule
from app.web.chains import Chain
from solver_core.schema.evaluation import Settlement
from solver_core.trading.standing import Due, OpenBids, Standing, due, next_gate, standings

Action = Due | Literal["wait", "none", "settled"]
State = Literal["cleared", "upcoming", "due", "settled", "later", "passed"]


@dataclass(frozen=True)
class Planned:
    """A schedule of the chain, with where it stands in each market."""

    schedule: Schedule
    markets: list[Standing]
    clock: Clock
    has_setpoints: bool
    asked_per_block: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Row:
    """`bids` are those last made in the market, by the schedule `bid_by`."""

    market: Standing
    state: State
    bids: OpenBids | None = None
    bid_by: str | None = None


# Results never change, and a page that is kept open asks for the same ones every few seconds.
@lru_cache(maxsize=512)
def _planned(database: Database, tenant: str, schedule_id: str) -> Planned:
    plan = load_plan(database, tenant, schedule_id)
    clock = Clock(tuple(plan.timeline.edges), plan.timeline.zone)
    schedule = read_schedule(database, tenant, schedule_id)
    asked = asked_per_block(plan.request, plan.decisions.reserves)
    return Planned(schedule, standings(plan), clock, bool(plan.decisions.setpoints_mw), asked)


@lru_cache(maxsize=512)
def _settlement(database: Database, tenant: str, job_id: str) -> Settlement:
    """Without its long tables."""
    fields = json.loads(read_result(database, tenant, job_id, "settlement"))
    return Settlement.model_validate(fields | {"steps": [], "reserves": [], "dispatch": []})


@dataclass(frozen=True)
class Desk:
    """`chain` must have been read for `tenant` just now: that is what keeps tenants apart."""

    database: Database
    tenant: str
    chain: Chain
    now: datetime

    @property
    def head(self) -> Planned | None:
        return self.planned(self.chain.latest.id) if self.chain.line else None

    def planned(self, schedule_id: str) -> Planned:
        return _planned(self.database, self.tenant, schedule_id)

    @cached_property
    def settlement(self) -> Settlement | None:
        job = self.chain.settlement
        return _settlement(self.database, self.tenant, job.id) if job else None

    @property
    def gate(self) -> list[Standing]:
        return next_gate(self.head.markets) if self.head else []

    @property
    def action(self) -> Action:
        if self.chain.active:
            return "wait"
        if self.head is None:
            return "none"
        if self.settlement:
            return "settled"
        return due(self.head.markets, self.head.schedule.end, self.now)

    @property
    def rows(self) -> list[Row]:
        return [self._row(market) for market in self.head.markets] if self.head else []

    def _row(self, market: Standing) -> Row:
        closed = market.has_closed(self.now) or self.settlement is not None
        if market.bids:
            state: State = "upcoming" if market in self.gate else "later"
            if closed:
                state = "settled" if self.settlement else "due"
            return Row(market, state, market.bids, self.chain.latest.id)
        if not market.held:
            return Row(market, "passed" if closed else "later")
        for job in reversed(self.chain.line):
            for earlier in self.planned(job.id).markets:
                if earlier.bids and (earlier.kind, earlier.name) == (market.kind, market.name):
                    return Row(market, "cleared", earlier.bids, job.id)
        return Row(market, "cleared")
