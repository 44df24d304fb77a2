"""Sends webhooks as Standard Webhooks 1.0 lays down: signed, and at least once."""

import threading
from datetime import timedelta
from typing import Any

import httpx
import sqlalchemy as sa
import structlog
from standardwebhooks import Webhook

from app.database.columns import utc_now
from app.database.engine import Database
from app.settings import Settings
from app.webhooks.outbox import refusal
from app.webhooks.tables import webhooks

log = structlog.get_logger(__name__)

TIMEOUT_S = 15
RETRY_GAPS_S = (1, 5, 30, 120, 600, 1800, *(3600 * hours for hours in (2, 5, 10, 14, 20, 24)))
# If its sender dies, a notice falls due again after this long.
_LEASE = timedelta(seconds=4 * TIMEOUT_S)
_AT_ONCE = 16


class Courier:
    def __init__(self, settings: Settings, database: Database) -> None:
        assert settings.webhook_secret is not None
        self._settings = settings
        self._database = database
        self._signers = [Webhook(key) for key in settings.webhook_secret.get_secret_value().split()]
        self._slots = threading.Semaphore(_AT_ONCE)
        self._http = httpx.Client(timeout=TIMEOUT_S, follow_redirects=False, trust_env=False)

    def send_due(self) -> None:
        """Each goes in its own thread, so that a slow receiver delays no other."""
        due = webhooks.select().where(webhooks.c.due_at <= utc_now()).order_by(webhooks.c.due_at)
        with self._database.read() as connection:
            notices = connection.execute(due.limit(_AT_ONCE)).all()
        for notice in notices:
            if self._slots.acquire(blocking=False):
                threading.Thread(target=self._deliver, args=(notice,), daemon=True).start()

    def _deliver(self, notice: sa.Row[Any]) -> None:
        try:
            if self._claim(notice):
                self._record(notice, *self._post(notice))
        except Exception:
            log.exception("webhook not recorded; it will be sent again", job_id=notice.job_id)
        finally:
            self._slots.release()

    def _claim(self, notice: sa.Row[Any]) -> bool:
        claim = (
            webhooks.update()
            .where(webhooks.c.job_id == notice.job_id, webhooks.c.attempts == notice.attempts)
            .where(webhooks.c.due_at <= utc_now())
            .values(attempts=notice.attempts + 1, due_at=utc_now() + _LEASE)
        )
        with self._database.write() as connection:
            return connection.execute(claim).rowcount == 1

    def _post(self, notice: sa.Row[Any]) -> tuple[str | None, bool]:
        """What went wrong, if anything, and whether another try could help."""
        if reason := refusal(self._settings, notice.url):  # The list may have changed.
            return f"the URL {reason}", False
        message_id, now = f"msg_{notice.job_id}", utc_now()
        signatures = (signer.sign(message_id, now, notice.body) for signer in self._signers)
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signatures),
        }
        # Built apart from the client, so that no receiver's cookies are sent on.
        request = httpx.Request("POST", notice.url, content=notice.body, headers=headers)
        try:
            answer = self._http.send(request, stream=True)
            answer.close()
        except httpx.HTTPError as error:
            return type(error).__name__, True
        if answer.is_success:
            return None, False
        return f"HTTP {answer.status_code}", answer.status_code != httpx.codes.GONE

    def _record(self, notice: sa.Row[Any], error: str | None, worth_retrying: bool) -> None:
        now, due_at = utc_now(), None
        if worth_retrying and notice.attempts < len(RETRY_GAPS_S):
            due_at = now + timedelta(seconds=RETRY_GAPS_S[notice.attempts])
        with self._database.write() as connection:
            connection.execute(
                webhooks.update()
                .where(webhooks.c.job_id == notice.job_id)
                .values(due_at=due_at, last_error=error, delivered_at=None if error else now)
            )
        if error:
            log.warning("webhook failed", job_id=notice.job_id, error=error, retried=bool(due_at))
        else:
            log.info("webhook delivered", job_id=notice.job_id)
