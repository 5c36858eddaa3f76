"""A script that outlives stopwise, to end the programs that it leaves running if it is killed.

It reads the id of each program as that starts, and the negative as it ends. Its input closes when
stopwise has gone. It imports little, since every run of a program starts it.
"""

import os
import signal
import sys
import time

GRACE = 2.0
"""Seconds that a program gets to clean up before it is killed."""


def _signalled(group: int, number: int) -> bool:
    try:
        getattr(os, "killpg", os.kill)(group, number)
    except OSError:
        return False
    return True


def main() -> None:
    running = set[int]()
    for pid in map(int, sys.stdin):
        running = running | {pid} if pid > 0 else running - {-pid}
    running = {pid for pid in running if _signalled(pid, signal.SIGTERM)}
    deadline = time.monotonic() + GRACE
    while running and hasattr(os, "killpg"):
        time.sleep(0.02)
        number = signal.SIGKILL if (late := time.monotonic() > deadline) else 0
        running = {pid for pid in running if _signalled(pid, number) and not late}


if __name__ == "__main__":
    main()
