"""Ctrl-C and SIGTERM, held back while the state of a run or a monitor is half updated."""

import signal
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")
SIGNALS = [getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, x)]
_ECHO = 1.0
"""Seconds in which a repeated signal leaves the simulator to clean up. Wrappers send them twice."""


def is_interruption(error: BaseException | None) -> bool:
    """Whether Ctrl-C is behind an error. Numba, for one, passes it on as a SystemError."""
    seen = set()
    while error is not None and id(error) not in seen:
        if isinstance(error, KeyboardInterrupt):
            return True
        seen.add(id(error))
        error = error.__cause__
    return False


class Interrupt(KeyboardInterrupt):
    """A KeyboardInterrupt that carries a result.

    Once the plain class passes through `exec`, CPython exits by SIGINT even if it is caught.
    """

    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result


class Signals:
    """Inside this context a signal interrupts only what `exposed` calls; else it sets `caught`.

    Handlers that the program has set itself are left alone. With `defer_termination`, a SIGTERM
    that would have ended the process does so on leaving the context.
    """

    def __init__(self, defer_termination: bool = False) -> None:
        self.defer_termination = defer_termination
        self.caught: int | None = None
        self._exposed = False
        self._raised_at = -float("inf")
        self._before: dict[int, Callable[[int, FrameType | None], object] | int | None] = {}

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            for number in SIGNALS:
                handler = signal.getsignal(number)
                fatal = number == signal.SIGTERM and handler == signal.SIG_DFL
                usual = handler is signal.default_int_handler or self._takes_over(handler)
                if usual or (fatal and self.defer_termination):
                    self._before[number] = signal.signal(number, self._handle)
        return self

    def _takes_over(self, handler: object) -> bool:
        """`asyncio.run` only cancels its task at the next await, and a run has none."""
        return getattr(getattr(handler, "func", None), "__module__", None) == "asyncio.runners"

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._before.items():
            # A terminal that closes says so more than once, and the result is still to be written.
            hung_up = number == self.caught == getattr(signal, "SIGHUP", None)
            signal.signal(number, signal.SIG_IGN if hung_up else handler)
        if self.caught is not None and self._before[self.caught] == signal.SIG_DFL:
            signal.raise_signal(self.caught)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.caught = number
        if self._exposed and time.monotonic() - self._raised_at > _ECHO:
            self._raised_at = time.monotonic()
            raise Interrupt

    def exposed(self, function: Callable[..., T], *arguments: object) -> T:
        self._exposed = True
        try:
            if self.caught is not None:
                raise KeyboardInterrupt
            return function(*arguments)
        finally:
            self._exposed = False


class Uninterrupted(Signals):
    """Ctrl-C inside this context takes effect on leaving it."""

    def _takes_over(self, handler: object) -> bool:
        return False

    def __exit__(self, *exception: object) -> None:
        super().__exit__(*exception)
        if self.caught is not None:
            raise KeyboardInterrupt
