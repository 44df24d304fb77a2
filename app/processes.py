"""The two long-running processes: the API, usually with a worker inside, and a lone worker."""

import gc
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

import structlog
import uvicorn

from app.database.engine import Database
from app.jobs.chores import start_chores
from app.settings import Settings
from app.worker.engine import Worker

log = structlog.get_logger(__name__)

_ANSWERING_S = 10


def run_api(
    settings: Settings, database: Database, listener: socket.socket, *, with_worker: bool
) -> None:
    worker = Worker(settings, database) if with_worker else None
    # Imported while the solver process loads, and never by a lone worker.
    from app.api import create_app
    from app.runtime import Runtime

    runtime = Runtime(settings, database, worker.wake if worker else lambda: None)
    config = uvicorn.Config(
        create_app(runtime),
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=_ANSWERING_S,
    )

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            runtime.closing = True
            super().handle_exit(sig, frame)

    # A thread that stores a plan must not keep the event loop waiting for the default 5 ms.
    sys.setswitchinterval(0.001)
    with _background(settings, database, worker) as stop:
        host, port = listener.getsockname()[:2]
        log.info("serving", url=f"http://{f'[{host}]' if ':' in host else host}:{port}")
        if not stop.is_set():
            Server(config).run([listener])


def run_worker(settings: Settings, database: Database) -> None:
    with _background(settings, database, Worker(settings, database)) as stop:
        stop.wait()


@contextmanager
def _background(
    settings: Settings, database: Database, worker: Worker | None
) -> Iterator[threading.Event]:
    """Runs the chores and the worker. SIGTERM and SIGINT set the event."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    try:
        if worker:
            worker.start()
        start_chores(settings, database, stop)
        gc.freeze()  # Or each full collection would walk every library while requests wait.
        yield stop
    finally:
        stop.set()
        if worker:
            worker.stop()
