"""Replications that are coroutines, as calls to a service are written.

They all run on one event loop in a thread of its own. So it does not matter whether the caller's
thread has a loop, and a client that the calls share stays on the loop that it first met.
"""

import asyncio
import concurrent.futures
import functools
import os
import threading
from collections.abc import Awaitable
from typing import Any

GRACE = 5.0
"""Seconds that calls get to tidy up once they are cancelled."""

_starting = threading.Lock()
_thread = threading.local()


@functools.cache
def _loop_of(process: int) -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="stopwise calls", daemon=True).start()
    return loop


class Calls:
    """The calls that are under way for one run, which are cancelled when it ends."""

    def __init__(self) -> None:
        with _starting:
            self._loop = _loop_of(os.getpid())
        self._tasks: set[asyncio.Task[Any]] = set()
        self._closed = False

    def adopt_thread(self) -> None:
        _thread.calls = self

    async def _tracked(self, call: Awaitable[Any]) -> tuple[Any, BaseException | None]:
        task = asyncio.current_task()
        assert task
        self._tasks.add(task)
        try:
            if self._closed:
                getattr(call, "close", lambda: None)()
                return None, concurrent.futures.CancelledError()
            return await call, None
        except asyncio.CancelledError:
            return None, concurrent.futures.CancelledError()
        except BaseException as error:  # SystemExit would otherwise end the loop.
            return None, error
        finally:
            self._tasks.discard(task)

    def result(self, call: Awaitable[Any]) -> Any:
        try:
            value, error = asyncio.run_coroutine_threadsafe(
                self._tracked(call), self._loop
            ).result()
        except KeyboardInterrupt:
            self.close()
            raise
        if error is not None:
            raise error
        return value

    async def _cancel(self) -> None:
        self._closed = True
        for task in self._tasks:
            task.cancel()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=GRACE)

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._cancel(), self._loop).result()


def result_of(call: Awaitable[Any]) -> Any:
    return (getattr(_thread, "calls", None) or Calls()).result(call)


async def within(call: Awaitable[Any], seconds: float) -> Any:
    try:
        async with asyncio.timeout(seconds) as limit:
            return await call
    except TimeoutError:
        if not limit.expired():  # It is the call's own.
            raise
        raise TimeoutError(f"it timed out after {seconds:g} s") from None
