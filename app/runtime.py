"""What the routes of one API process share."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import Depends, Request

from app.auth.keys import any_keys, live_keys
from app.database.batching import Batcher
from app.database.engine import Database
from app.database.write_probe import WriteProbe
from app.settings import Settings


class Runtime:
    def __init__(
        self, settings: Settings, database: Database, wake_worker: Callable[[], None]
    ) -> None:
        self.settings = settings
        self.wake_worker = wake_worker
        self.database = database
        self.keys = Batcher(partial(live_keys, self.database))
        self._any_keys = Batcher(lambda _: {"": any_keys(self.database)})
        self._keyed = any_keys(database)
        probe = WriteProbe(database)
        self._writes = Batcher(lambda _: {"": probe.succeeds()})
        self.closing = False

    async def takes_writes(self) -> bool:
        """Whether the database would store a job now. Concurrent callers share one trial."""
        return bool(await self._writes.get(""))

    async def is_open(self) -> bool:
        """Whether no key was ever made. Keys are never deleted, so once closed it stays closed."""
        self._keyed = self._keyed or bool(await self._any_keys.get(""))
        return not self._keyed


async def runtime_of(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Service = Annotated[Runtime, Depends(runtime_of)]
