"""Prometheus metrics. Those of jobs come from the database, so every API process agrees."""

from collections.abc import Iterator
from itertools import product
from typing import get_args

import sqlalchemy as sa
from prometheus_client import REGISTRY, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from app.database.columns import utc_now
from app.jobs.reading import is_at_risk
from app.jobs.schemas import ACTIVE, Kind, Status
from app.jobs.tables import jobs
from app.runtime import Runtime
from app.webhooks.tables import webhooks
from app.worker.presence import ready_workers, unready_workers


def exposition(runtime: Runtime, tenant: str | None, *, is_up: bool, is_writable: bool) -> bytes:
    """The operator's metrics, or only those that tell a tenant nothing about the others."""
    stored = generate_latest(_Stored(runtime, tenant, is_up, is_writable))
    return stored if tenant else stored + generate_latest(REGISTRY)


class _Stored(Collector):
    def __init__(
        self, runtime: Runtime, tenant: str | None, is_up: bool, is_writable: bool
    ) -> None:
        self._runtime, self._is_up, self._is_writable = runtime, is_up, is_writable
        self._own = jobs.c.tenant == tenant if tenant else sa.true()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("vpp_database_up", "Whether the database answers.", self._is_up)
        yield GaugeMetricFamily("vpp_database_writable", "Whether it stores.", self._is_writable)
        if self._is_up:
            with self._runtime.database.read() as connection:
                yield from self._gauges(connection)

    def _gauges(self, connection: sa.Connection) -> Iterator[GaugeMetricFamily]:
        workers = ready_workers(connection, self._runtime.settings)
        yield GaugeMetricFamily("vpp_workers", "Workers that are taking jobs.", workers)
        unready = unready_workers(connection, self._runtime.settings)
        yield GaugeMetricFamily("vpp_workers_unready", "Alive, but taking no jobs.", unready)

        labels = jobs.c.kind, jobs.c.status
        grouped = sa.select(*labels, sa.func.count()).where(self._own).group_by(*labels)
        counts = {(kind, status): count for kind, status, count in connection.execute(grouped)}
        stored = GaugeMetricFamily("vpp_jobs", "Stored jobs.", labels=["kind", "status"])
        for pair in product(get_args(Kind), get_args(Status)):
            stored.add_metric(pair, counts.get(pair, 0))
        yield stored

        first = sa.select(sa.func.min(jobs.c.created_at)).where(
            self._own, jobs.c.status == "queued"
        )
        oldest = connection.scalar(first)
        wait_s = (utc_now() - oldest).total_seconds() if oldest else 0
        yield GaugeMetricFamily("vpp_queue_wait_seconds", "Age of the oldest queued job.", wait_s)

        timed = jobs.select().where(
            self._own, jobs.c.status.in_(ACTIVE), jobs.c.stop_at.is_not(None)
        )
        at_risk = sum(map(is_at_risk, connection.execute(timed)))
        yield GaugeMetricFamily("vpp_jobs_at_risk", "No plan halfway to the deadline.", at_risk)

        unsent = sa.select(sa.func.count()).select_from(webhooks.join(jobs))
        pending = connection.scalar(unsent.where(self._own, webhooks.c.due_at.is_not(None)))
        yield GaugeMetricFamily("vpp_webhooks_pending", "Webhooks still to be sent.", pending)
