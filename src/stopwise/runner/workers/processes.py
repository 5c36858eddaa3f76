"""Worker processes of our own. They end with the run, and so do the programs that they started."""

import collections
import concurrent.futures
import contextlib
import functools
import mmap
import os
import signal
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from multiprocessing import reduction
from pathlib import Path
from typing import Any

from loky import ProcessPoolExecutor
from loky.backend import get_context

from ..._utils.signals import SIGNALS
from ...sources import markers, process
from .payload import HELD, Payload, call
from .pool import SMALL, Pool, T, Task
from .watch import WorkerWatch

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
"""Each worker has a core, so its libraries get one thread. The last is Accelerate, on macOS."""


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


def _test_of_life(parent: int) -> Callable[[], bool]:
    if os.name != "nt":
        return lambda: os.getppid() == parent
    import psutil  # On Windows, an orphan keeps the id of its parent.

    try:
        return psutil.Process(parent).is_running  # type: ignore[no-any-return]
    except psutil.NoSuchProcess:
        return bool


def _prepare(
    token: str, packed: Any, parent: int, stop: Any, has_programs: Any, marker: str
) -> None:
    """On a worker. `packed` is the bytes, or a map of them."""
    HELD[token] = Payload(packed)
    path = Path(f"{marker}-{os.getpid()}")
    with contextlib.suppress(OSError):
        markers.own.marker = markers.Marker(path) if marker else None
    for number in SIGNALS:  # They are the coordinator's to handle, and we go when it goes.
        signal.signal(number, lambda *_: None)

    parent_lives = _test_of_life(parent)

    def watch() -> None:
        while parent_lives():
            if stop.acquire(timeout=0.25):
                process.end_all()
        process.end_all()
        with contextlib.suppress(OSError):  # The last worker to go removes the folder.
            path.unlink()
            path.parent.rmdir()
        os._exit(1)

    process.on_first_start = has_programs.release
    threading.Thread(target=watch, daemon=True).start()


class Processes(Pool):
    def __init__(self, workers: int, content: object) -> None:
        super().__init__(workers, None, content)
        self._executors: dict[int | None, Any] = {}
        self._numbers: dict[Any, int] = {}  # Of every executor that there has been.
        self._watch = WorkerWatch(getattr(content, "title", str))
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
            future = self._executor(task.home).submit(call, *message)
        except BrokenExecutor:  # The tasks that it had have failed already.
            self._executors.pop(task.home).shutdown(kill_workers=True)
            future = self._executor(task.home).submit(call, *message)
        task.executor = self._numbers[self._executors[task.home]]
        future.add_done_callback(functools.partial(self._note_failure, task.executor))
        return future

    def _note_failure(self, executor: int, future: Any) -> None:
        if not future.cancelled() and isinstance(future.exception(), BrokenExecutor):
            self._watch.note_failure(executor)

    def poll(self, task: Task[T]) -> T:
        self._watch.look()
        try:
            return super().poll(task)
        except BrokenExecutor as error:
            raise self._watch.explained(task.executor, error) from None

    def hung(self) -> dict[int, str]:
        return self._watch.hung()

    def _executor(self, key: int | None) -> Any:
        if key not in self._executors:
            token, packed = self.payload.token, self._spooled or self.payload.packed
            folder, number = self._watch.folder, len(self._numbers)
            marker = folder and os.path.join(folder, str(number))
            self._executors[key] = ProcessPoolExecutor(
                self.slots if key is None else 1,
                initializer=_prepare,
                initargs=(token, packed, os.getpid(), self._stop, self._has_programs, marker),
                env={name: os.environ.get(name, "1") for name in _THREADS},
            )
            self._numbers[self._executors[key]] = number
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
        self._watch.close()
        self.flying.clear()
