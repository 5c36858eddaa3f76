"""Workers for replications that are coroutines: each keeps one call in flight."""

from concurrent.futures import ThreadPoolExecutor

from ...sources.awaiting import Calls
from .pool import Pool
from .sizing import SHORTEST


class CallPool(Pool):
    """A pool for asynchronous calls, whose threads only wait.

    The calls share the model, and any client that it holds.
    """

    copies_content = False
    depth, longest = 2, SHORTEST  # Calls may cost money, so few are made ahead of one that is slow.

    def __init__(self, workers: int, content: object) -> None:
        self._calls = Calls()
        threads = ThreadPoolExecutor(workers, "stopwise", self._calls.adopt_thread)
        super().__init__(workers, threads, content)

    def close(self) -> None:
        super().close()
        self._calls.close()
        self.executor.shutdown(wait=False)
