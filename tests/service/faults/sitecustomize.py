"""Makes the solver process misbehave, by a request's currency. See `requests.misbehaving`."""

import os
import sys
import threading
import time
from pathlib import Path


def _install():
    from solver_core.base import errors
    from solver_core.trading import solving

    solve = solving.solve

    def misbehaving(request, **options):
        is_fallback = request.solver.fallback and "scenarios" in options
        fault = None if is_fallback else request.market.currency
        if fault == "ABT":
            os.abort()
        if fault == "BUG":
            raise ZeroDivisionError
        if fault == "MEM":
            options["ballast"] = b"x" * 2**29
        while fault in ("HNG", "MEM") or (fault == "GTE" and not Path("gate").exists()):
            time.sleep(0.02)
        plan = solve(request, **options)
        if fault == "AUD":
            raise errors.AuditFailed("The plan failed its audit.")
        while fault == "PLN":
            time.sleep(0.02)
        return plan

    solving.solve = misbehaving


class _MainThreadInput:
    """Ends the process if another thread goes for standard input, as is unsafe on Windows."""

    @property
    def buffer(self):
        if threading.current_thread() is not threading.main_thread():
            os._exit(3)
        return sys.__stdin__.buffer

    def __getattr__(self, name):
        return getattr(sys.__stdin__, name)


if "app.worker.child" in sys.orig_argv:
    sys.stdin = _MainThreadInput()
    _install()
