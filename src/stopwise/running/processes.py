"""Worker processes of our own. They end with the run, and so do the programs that they started."""

import concurrent.futures
import os
import signal
import threading
from typing import Any

from loky import ProcessPoolExecutor
from loky.backend import get_context

from .._signals import SIGNALS
from ..sources import process
from .parcel import HELD, Parcel, call
from .pool import Pool, Task


def _prepare(token: str, packed: bytes, parent: int, stop: Any, has_programs: Any) -> None:
    HELD[token] = Parcel(packed)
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
    def __init__(self, workers: int, content: Any) -> None:
        super().__init__(workers, None, content)
        self._executors: dict[int | None, Any] = {}
        # Semaphores, since an Event's waiter can deadlock the others when it is killed.
        self._stop, self._has_programs = (get_context().Semaphore(0) for _ in range(2))

    def send(self, task: Task, *message: Any) -> Any:
        workers = self.workers or 1
        key = None if task.lane is None else task.lane % workers
        if key not in self._executors:
            threads = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
            parcel = self.parcel
            self._executors[key] = ProcessPoolExecutor(
                workers if key is None else 1,
                initializer=_prepare,
                initargs=(parcel.token, parcel.packed, os.getpid(), self._stop, self._has_programs),
                env={name: os.environ.get(name, "1") for name in threads},
            )
        return self._executors[key].submit(call, *message)

    def close(self) -> None:
        if self._has_programs.acquire(False):  # They get their grace before the workers are killed.
            for _ in range(4 * (self.workers or 1)):
                self._stop.release()
            concurrent.futures.wait([task.future for task in self.flying], process.GRACE + 1)
        for executor in self._executors.values():
            executor.shutdown(kill_workers=True)
        self.flying.clear()
