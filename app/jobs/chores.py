"""Background work that every process does, so that it goes on while any of them is up."""

import threading
from collections.abc import Callable

import structlog

from app.database.engine import Database
from app.jobs.deadlines import fail_overdue
from app.settings import Settings
from app.webhooks.delivery import Courier

log = structlog.get_logger(__name__)


def repeat(chore: Callable[[], object], every_s: float, stop: threading.Event) -> threading.Thread:
    """Run a chore in a thread until `stop` is set, outliving any error."""

    def loop() -> None:
        failing = False
        while not stop.wait(every_s):
            try:
                chore()
                failing = False
            except Exception:
                if not failing:  # An outage is logged once, not on every round.
                    log.exception("background work failed and will be tried again")
                failing = True

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    return thread


def start_chores(settings: Settings, database: Database, stop: threading.Event) -> None:
    repeat(lambda: fail_overdue(database), 0.5, stop)
    if settings.webhook_hosts:
        repeat(Courier(settings, database).send_due, 0.5, stop)
