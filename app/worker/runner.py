"""Takes one unit from its claim to its record."""

import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import structlog

from app.database.write_probe import WriteProbe
from app.jobs.schemas import JobError
from app.settings import Settings
from app.worker.attempt import Again, Attempt, Outcome, Solved
from app.worker.ledger import Claim, Ledger
from app.worker.process import SolverProcess
from app.worker.results import result_of

log = structlog.get_logger(__name__)

Value = TypeVar("Value")

_WRITE_PAUSES_S = (0.1, 0.5, 2.0)
# A process keeps much of what a large solve allocated. Past this, a fresh one is started.
_IDLE_MEMORY_MB = 600
_RELOADING_S = 60


class Runner:
    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self._settings = settings
        self._ledger = ledger
        self._probe = WriteProbe(ledger.database)
        self._solver = SolverProcess(settings.log_level)
        self._stop_at = math.inf
        self._warm_at = -math.inf
        self._busy = threading.Lock()
        self.has_unit = False
        self.units_begun = 0

    def can_solve(self) -> bool:
        """Whether a solver is loaded, or was until so lately that its successor may be loading."""
        if self._solver.warm.is_set() and self._solver.is_alive():
            self._warm_at = time.monotonic()
        return time.monotonic() - self._warm_at < _RELOADING_S

    def keep_warm(self) -> None:
        """Replace a solver process that has ended, unless a unit is using it."""
        if self._busy.acquire(blocking=False):
            try:
                self._replace_solver_if_dead()
            finally:
                self._busy.release()

    def stop_in(self, seconds: float) -> None:
        """A unit that is still solving by then is handed back."""
        self._stop_at = time.monotonic() + seconds

    def close(self) -> None:
        self._solver.kill()

    def run(self, job_id: str, workflow_id: str) -> None:
        with self._busy:
            self.has_unit, self.units_begun = True, self.units_begun + 1
            try:
                if claim := self._write(lambda: self._ledger.claim(job_id, workflow_id)):
                    self._run(claim)
            finally:
                self.has_unit = False

    def _run(self, claim: Claim) -> None:
        ids = {"job_id": claim.job.id, "request_id": claim.job.request_id}
        with structlog.contextvars.bound_contextvars(**ids, unit=claim.unit.position):
            self._record(claim, self._attempt(claim))
        if self._solver.memory_mb() > _IDLE_MEMORY_MB:
            self._solver.kill()
        self._replace_solver_if_dead()

    def _attempt(self, claim: Claim) -> Outcome:
        if claim.unit.attempts > (limit := self._settings.max_attempts):
            detail = f"It was started {limit} times, and the worker was lost before it ended."
            return JobError.of("worker_lost", detail)
        self._replace_solver_if_dead()
        return Attempt(self._settings, self._ledger, claim, self._solver, self._must_stop).run()

    def _record(self, claim: Claim, outcome: Outcome) -> None:
        match outcome:
            case Solved():
                self._store(claim, outcome)
            case Again():
                self._write(lambda: self._ledger.requeue(claim, counted=outcome.counted))
            case JobError():
                self._write(lambda: self._ledger.give_up(claim, outcome))

    def _store(self, claim: Claim, solved: Solved) -> None:
        started = time.monotonic()
        try:
            result = result_of(claim.job.kind, solved.output, solved.warnings)
            self._write(lambda: self._ledger.complete(claim, result))
        except Exception as error:
            log.exception("the result could not be stored")
            if self._must_stop():  # The write had no retries, so the solve deserves another turn.
                self._write(lambda: self._ledger.requeue(claim, counted=False))
                return
            cause = type(getattr(error, "orig", error)).__name__
            detail = f"The result could not be stored ({cause}). The worker's log has the details."
            self._write(lambda: self._ledger.fail(claim, JobError.of("storage_failed", detail)))
        else:
            log.info("unit stored", store_s=round(time.monotonic() - started, 3))

    def _write(self, change: Callable[[], Value]) -> Value:
        """Waits while the database takes no writes; tries a few times if it refuses only this."""
        pauses_s = iter(_WRITE_PAUSES_S)
        while True:
            try:
                return change()
            except Exception:
                pause_s = next(pauses_s, None) if self._probe.succeeds() else 0.5
                if pause_s is None or self._must_stop():
                    raise
                time.sleep(pause_s)

    def _must_stop(self) -> bool:
        return time.monotonic() >= self._stop_at

    def _replace_solver_if_dead(self) -> None:
        if not self._solver.is_alive() and not self._must_stop():
            self._solver.kill()
            self._solver = SolverProcess(self._settings.log_level)
