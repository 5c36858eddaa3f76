"""Watch our own workers' markers, to end or name a replication that hangs or kills its worker."""

import contextlib
import logging
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

from ..._utils.checks import printable
from ..._utils.errors import locate
from ...sources import markers
from ...sources.markers import Marked

EVERY = 0.2
"""Seconds between readings."""
SUSPECT, ALARMING, UNTRIED = 1.0, 5.0, 60.0
"""Seconds before a call is named: in the result, in the log, and there if no call has ended yet."""
TIMES = 10
"""A call that hangs must also have taken this many times as long as any call that has ended."""


class WorkerWatch:
    """A marker is called EXECUTOR-PID. When one process dies, its whole executor fails."""

    def __init__(self, title: Callable[[int], str]) -> None:
        """`title` names a sweep's point."""
        self.folder, self._title = "", title
        with contextlib.suppress(OSError):
            self.folder = tempfile.mkdtemp(prefix="stopwise-")
        self._due, self._lock = 0.0, threading.Lock()
        self._named: set[tuple[int, float]] = set()
        self._timed_out: dict[int, Marked] = {}
        self._dead: dict[int, list[Marked]] = {}

    def _read(self) -> Iterator[tuple[int, int, Marked]]:
        for path in Path(self.folder).glob("*-*") if self.folder else ():
            executor, pid = map(int, path.name.split("-"))
            if executor not in self._dead and (marked := markers.read(path)):
                yield executor, pid, marked

    def look(self) -> None:
        """End the calls that are past their timeout, and point out those that seem to hang."""
        if time.monotonic() < self._due:
            return
        self._due, calls = time.monotonic() + EVERY, list(self._read())
        longest = max((call.longest for *_, call in calls), default=0)
        for executor, pid, call in calls:
            seconds = time.time() - call.began if call.began else 0
            if call.timeout and seconds > call.timeout and executor not in self._timed_out:
                self._timed_out[executor] = call
                _kill(pid)
            alarming = seconds > max(ALARMING if longest else UNTRIED, TIMES * longest)
            if alarming and not call.timeout and (pid, call.began) not in self._named:
                self._named.add((pid, call.began))
                at = f"at {self._title(call.point)}, " if call.point >= 0 else ""
                logging.getLogger("stopwise").warning("stopwise: %s", printable(at + _hangs(call)))

    def hung(self) -> dict[int, str]:
        """A warning for each point that has a call which seems to hang, or for `NO_POINT`."""
        calls = [call for *_, call in self._read()]
        least = max([SUSPECT, *(TIMES * call.longest for call in calls)])
        found: dict[int, list[str]] = {}
        for call in calls:
            if call.began and time.time() - call.began > least:
                found.setdefault(call.point, []).append(_hangs(call))
        return {point: ". Also, ".join(texts[:4]) for point, texts in found.items()}

    def note_failure(self, executor: int) -> None:
        """Call this as soon as its tasks fail. Its other processes are ended just after."""
        with self._lock:
            if executor not in self._dead:
                busy = [(pid, x) for own, pid, x in self._read() if own == executor and x.where]
                self._dead[executor] = [call for pid, call in busy if not _is_alive(pid)]

    def explained(self, executor: int, error: Exception) -> Exception:
        """The error of a task that this executor lost."""
        self.note_failure(executor)
        if call := self._timed_out.get(executor):
            late = TimeoutError(f"it timed out after {call.timeout:g} s")
            vars(late)["point"] = call.point
            return locate(late, call.where)
        return locate(error, " or ".join(call.where for call in self._dead[executor][:4]))

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _hangs(call: Marked) -> str:
    return (
        f"{call.where}, is still running after {time.time() - call.began:,.0f} s. If it hangs, it "
        "keeps its worker from all other work; replications(fn, timeout=SECONDS) ends such a one"
    )


def _is_alive(pid: int) -> bool:
    with contextlib.suppress(psutil.Error):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def _kill(pid: int) -> None:
    """Kill a process, with whatever it has started."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        for one in (process, *process.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                one.kill()
