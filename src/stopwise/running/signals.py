"""Ctrl-C and SIGTERM, held back while the state of a run is half updated."""

import signal
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")
_SIGNALS = [getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, x)]


class Signals:
    """Inside this context a signal interrupts only what `exposed` calls; else it sets `caught`.

    Handlers that the program has set itself are left alone. With `defer_termination`, a SIGTERM
    that would have ended the process does so on leaving the context.
    """

    def __init__(self, defer_termination: bool = False) -> None:
        self.defer_termination = defer_termination
        self.caught: int | None = None
        self._exposed = False
        self._before: dict[int, Any] = {}

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                handler = signal.getsignal(number)
                fatal = number == signal.SIGTERM and handler == signal.SIG_DFL
                if handler is signal.default_int_handler or (fatal and self.defer_termination):
                    self._before[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)
        if self.caught is not None and self._before[self.caught] == signal.SIG_DFL:
            signal.raise_signal(self.caught)

    def _handle(self, number: int, frame: Any) -> None:
        self.caught = number
        if self._exposed:
            self._exposed = False
            raise KeyboardInterrupt

    def exposed(self, function: Callable[..., T], *arguments: Any) -> T:
        self._exposed = True
        try:
            if self.caught is not None:
                raise KeyboardInterrupt
            return function(*arguments)
        finally:
            self._exposed = False
