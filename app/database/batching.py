"""Lets many concurrent look-ups share one query."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Batcher(Generic[Value]):
    """Runs one query at a time, for all the keys asked for while the last one ran.

    Every answer is read after it was asked for, so unlike a cache it is never stale.
    """

    def __init__(self, query: Callable[[list[str]], Mapping[str, Value]]) -> None:
        self._query = query
        self._waiting: list[tuple[str, asyncio.Future[Value | None]]] = []
        self._runner: asyncio.Task[None] | None = None

    async def get(self, key: str) -> Value | None:
        answer = asyncio.get_running_loop().create_future()
        self._waiting.append((key, answer))
        if self._runner is None or self._runner.done():
            self._runner = asyncio.create_task(self._run())
        value: Value | None = await answer
        return value

    async def _run(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting, []
            try:
                found = await asyncio.to_thread(self._query, list({key for key, _ in batch}))
            except Exception as error:
                for _, answer in batch:
                    if not answer.cancelled():
                        answer.set_exception(error)
            else:
                for key, answer in batch:
                    if not answer.cancelled():
                        answer.set_result(found.get(key))
