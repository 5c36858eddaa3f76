"""Worker processes of our own. They end with the run, and so do the programs that they started."""

import collections
import concurrent.futures
import contextlib
import mmap
import os
import signal
import tempfile
import threading
from multiprocessing import reduction
from typing import Any

from loky import ProcessPoolExecutor
from loky.backend import get_context

from ..._utils.signals import SIGNALS
from ...sources import process
from .payload import HELD, Payload, call
from .pool import SMALL, Pool, Task


class _Spooled:
    """Bytes in a nameless file, which a starting worker maps instead of reading them from a pipe.

    A full pipe holds us up until its worker has done its imports, so workers would start in turn.
    """

    def __init__(self, packed: bytes) -> None:
        with contextlib.ExitStack() as on_failure:
            self.file = on_failure.enter_context(tempfile.TemporaryFile())
            self.file.write(packed)
            self.file.flush()
            on_failure.pop_all()

    def __reduce__(self) -> tuple[object, ...]:
        return _mapped, (reduction.DupFd(self.file.fileno()),)


def _mapped(handle: Any) -> mmap.mmap:
    with open(handle.detach(), "rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _prepare(token: str, packed: Any, parent: int, stop: Any, has_programs: Any) -> None:
    """On a worker. `packed` is the bytes, or a map of them."""
    HELD[token] = Payload(packed)
    for number in SIGNALS:  # They are the coordinator's to handle, and we go when it goes.
        signal.signal(number, lambda *_: None)

    def watch() -> None:
        while os.getppid() == parent:
            if stop.acquire(timeout=0.25):
                process.end_all()
        process.end_all()
        os._exit(1)

    process.on_first_start = has_programs.release
    threading.Thread(target=watch, daemon=True).start()


class Processes(Pool):
    def __init__(self, workers: int, content: object) -> None:
        super().__init__(workers, None, content)
        self._executors: dict[int | None, Any] = {}
        # Semaphores, since an Event's waiter can deadlock the others when it is killed.
        self._stop, self._has_programs = (get_context().Semaphore(0) for _ in range(2))
        self._spooled: _Spooled | None = None
        if os.name == "posix" and len(packed := self.payload.packed or b"") > SMALL:
            with contextlib.suppress(OSError):  # With no room for the file, the pipe still works.
                self._spooled = _Spooled(packed)

    def _home(self, task: Task) -> int | None:
        """A lane's process, or None for the common ones. Once there are lanes, they take all."""
        if task.lane is not None:
            return task.lane % self.slots
        if None in self._executors or not self._executors:
            return None
        load = collections.Counter(x.home for x in self.flying if not x.future.done())
        return min(range(self.slots), key=load.__getitem__)

    def send(self, task: Task, *message: object) -> Any:
        task.home = self._home(task)
        try:
            return self._executor(task.home).submit(call, *message)
        except concurrent.futures.BrokenExecutor:  # The tasks that it had have failed already.
            self._executors.pop(task.home).shutdown(kill_workers=True)
            return self._executor(task.home).submit(call, *message)

    def _executor(self, key: int | None) -> Any:
        if key not in self._executors:
            threads = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
            token, packed = self.payload.token, self._spooled or self.payload.packed
            self._executors[key] = ProcessPoolExecutor(
                self.slots if key is None else 1,
                initializer=_prepare,
                initargs=(token, packed, os.getpid(), self._stop, self._has_programs),
                env={name: os.environ.get(name, "1") for name in threads},
            )
        return self._executors[key]

    def close(self) -> None:
        if self._has_programs.acquire(False):  # They get their grace before the workers are killed.
            for _ in range(4 * self.slots):
                self._stop.release()
            concurrent.futures.wait([task.future for task in self.flying], process.GRACE + 1)
        for executor in self._executors.values():
            executor.shutdown(kill_workers=True)
        if self._spooled:
            self._spooled.file.close()
        self.flying.clear()
