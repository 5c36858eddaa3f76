"""One face for local processes, `concurrent.futures` executors and Dask clients."""

import collections
import concurrent.futures
import functools
import itertools
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .._checks import count, show
from .._errors import InputError
from ..sources.base import PATIENCE

WAITING: Any = object()
"""What `Pool.wait` gives when a task needs longer."""


class Parcel:
    """An object that goes with every task. It is pickled once, lambdas and closures included."""

    def __init__(self, content: Any) -> None:
        self.content = content

    @functools.cached_property
    def packed(self) -> bytes:
        import cloudpickle

        try:
            return cloudpickle.dumps(self.content)
        except Exception as error:
            raise InputError(
                f"the simulator cannot be sent to other processes ({error}). Create such objects "
                "inside its function, or use one worker"
            ) from error

    def __reduce__(self) -> Any:
        return _unpack, (self.packed,)


@functools.lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Parcel:
    parcel = Parcel(pickle.loads(packed))
    parcel.packed = packed
    return parcel


def portable(error: BaseException) -> BaseException:
    """An error that survives the way back from a worker, with its traceback as a note."""
    where = "".join(traceback.format_tb(error.__traceback__))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"On the worker:\n{where}")
    return error


def _prepare_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the coordinator's to handle.

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


class Pool:
    def __init__(self, workers: int | None, executor: Any, content: Any) -> None:
        self.executor = executor
        self.is_dask = hasattr(executor, "nthreads")
        self.parcel = Parcel(content)
        if not isinstance(executor, concurrent.futures.ThreadPoolExecutor):
            _ = self.parcel.packed
        self._workers = workers
        self._local: dict[int | None, Any] = {}
        self._addresses: dict[str, int] = {}
        self._counted = -float("inf")
        self._flying: set[Any] = set()

    @classmethod
    def of(cls, workers: Any, executor: Any, content: Any) -> "Pool | None":
        """None when the work stays in this process. -1 workers means one for each core."""
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(
                f"executor must be a concurrent.futures one or a Dask Client; got {show(executor)}"
            )
        if workers == -1:
            from loky import cpu_count

            workers = cpu_count()
        if workers is not None:
            workers = count("workers (or -1 for all cores)", workers)
        if executor is None and workers in (None, 1):
            return None
        return cls(workers, executor, content)

    def _cluster(self) -> dict[str, int]:
        if time.monotonic() - self._counted > 2:  # Workers join and leave a cluster.
            self._addresses, self._counted = self.executor.nthreads(), time.monotonic()
        return self._addresses

    @property
    def window(self) -> int:
        """The most tasks in flight. Several for each worker, so one slow task idles nobody."""
        slots = self._workers or getattr(self.executor, "_max_workers", None)
        if not slots:
            slots = sum(self._cluster().values()) if self.is_dask else os.cpu_count()
        return 4 * (slots or 1)

    def submit(self, function: Callable[..., Any], *arguments: Any, lane: int | None = None) -> Any:
        """Call `function(parcel, *arguments)`. Tasks of one lane prefer the same worker."""
        executor = self.executor
        options: dict[str, Any] = {}
        if executor is None:
            executor = self._processes(lane)
        elif self.is_dask:
            options["pure"] = False
            if lane is not None and (addresses := sorted(self._cluster())):
                options |= {
                    "workers": [addresses[lane % len(addresses)]],
                    "allow_other_workers": True,
                }
        future = executor.submit(function, self.parcel, *arguments, **options)
        self._flying.add(future)
        return future

    def _processes(self, lane: int | None) -> Any:
        from loky import ProcessPoolExecutor

        workers = self._workers or 1
        key = None if lane is None else lane % workers
        if key not in self._local:
            threads = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
            self._local[key] = ProcessPoolExecutor(
                workers if key is None else 1,
                initializer=_prepare_worker,
                initargs=(os.getpid(),),
                env={name: os.environ.get(name, "1") for name in threads},
            )
        return self._local[key]

    def wait(self, future: Any) -> Any:
        """A task's result, or WAITING after a short while."""
        try:
            result = future.result(timeout=PATIENCE)
        except TimeoutError:
            if not future.done():
                return WAITING
            result = future.result()
        self._flying.discard(future)
        return result

    def ordered(self, function: Callable[..., Any], items: Iterable[Any]) -> Iterator[Any]:
        """Results in the order of the items, never of finishing, with WAITING in between."""
        items = iter(items)
        queue: collections.deque[Any] = collections.deque()
        while True:
            for item in itertools.islice(items, max(self.window - len(queue), 0)):
                queue.append(self.submit(function, item))
            if not queue:
                return
            result = self.wait(queue[0])
            if result is not WAITING:
                queue.popleft()
            yield result

    def close(self) -> None:
        """Cancel what is in flight. The user's executor stays open; our processes are ended."""
        if self.is_dask:
            self.executor.cancel(list(self._flying))
        elif self.executor is not None:
            for future in self._flying:
                future.cancel()
        for executor in self._local.values():
            executor.shutdown(kill_workers=True)
        self._flying.clear()
