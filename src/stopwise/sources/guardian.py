"""A script that outlives stopwise, to end the programs that it leaves running if it is killed.

It reads the id of each program as that starts, and the negative as it ends. Its input closes when
stopwise has gone. It imports little, since every run of a program starts it. Its arguments are
the folders from which to import.
"""

import contextlib
import os
import signal
import sys
import time

GRACE = 2.0
"""Seconds that a program gets to clean up before it is killed."""


def kill_tree(pid: int) -> None:
    """For Windows, which has no process groups to signal. A .bat file is only a wrapper."""
    import psutil

    family = []
    with contextlib.suppress(psutil.Error):
        family = [root := psutil.Process(pid), *root.children(recursive=True)]
    for member in family:
        with contextlib.suppress(psutil.Error):
            member.kill()


def _signalled(group: int, number: int) -> bool:
    try:
        os.killpg(group, number)
    except OSError:
        return False
    return True


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Windows it shares the console's Ctrl-C.
    running = set[int]()
    for pid in map(int, sys.stdin):
        running = running | {pid} if pid > 0 else running - {-pid}
    if os.name == "nt":
        sys.path[:] = sys.argv[1:]
        for pid in running:
            kill_tree(pid)
        return
    running = {pid for pid in running if _signalled(pid, signal.SIGTERM)}
    deadline = time.monotonic() + GRACE
    while running:
        time.sleep(0.02)
        number = signal.SIGKILL if (late := time.monotonic() > deadline) else 0
        running = {pid for pid in running if _signalled(pid, number) and not late}


if __name__ == "__main__":
    main()
