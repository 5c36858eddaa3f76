"""A script that outlives stopwise, to end the programs that it leaves running if it is killed.

For each program it reads the line `starting MARK`, then `failed MARK`, or `started ID` and later
`ended ID`. Its input closes when stopwise has gone. It imports little, since it starts with the
first program. Its arguments are the folders from which to import.
"""

import contextlib
import os
import signal
import sys
import time

GRACE = 2.0
"""Seconds that a program gets to clean up before it is killed."""
MARK = "STOPWISE_START"
"""A variable in a program's environment, by which to find it if stopwise dies as it starts."""


def kill_tree(pid: int) -> None:
    """Kill a process and its children on Windows, which has no process groups.

    A .bat file is only a wrapper.
    """
    import psutil

    family = []
    with contextlib.suppress(psutil.Error):
        family = [root := psutil.Process(pid), *root.children(recursive=True)]
    for member in family:
        with contextlib.suppress(psutil.Error):
            member.kill()


def _marked(mark: str) -> set[int]:
    """The processes that have this mark, or their groups. It shows once the program has loaded."""
    import psutil

    found = set[int]()
    deadline = time.monotonic() + GRACE
    while not found and time.monotonic() < deadline:
        time.sleep(0.02)
        for one in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if one.environ().get(MARK) == mark:
                    found.add(one.pid if os.name == "nt" else os.getpgid(one.pid))
    return found


def _signalled(group: int, number: int) -> bool:
    try:
        os.killpg(group, number)
    except OSError:
        return False
    return True


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Windows it shares the console's Ctrl-C.
    running, mark = set[int](), ""
    for event, value in map(str.split, sys.stdin):
        # Starts and ends share a lock, so only the last line can be a start that is unfinished.
        mark = value if event == "starting" else ""
        if event == "started":
            running.add(int(value))
        elif event == "ended":
            running.discard(int(value))
    sys.path[:] = sys.argv[1:]
    if mark:
        with contextlib.suppress(ImportError):
            running |= _marked(mark)
    if os.name == "nt":
        for pid in running:
            kill_tree(pid)
        return
    running = {pid for pid in running if _signalled(pid, signal.SIGTERM)}
    deadline = time.monotonic() + GRACE
    while running and time.monotonic() <= deadline:
        time.sleep(0.02)
        running = {pid for pid in running if _signalled(pid, 0)}  # 0 only asks if it is alive.
    for pid in running:
        _signalled(pid, signal.SIGKILL)


if __name__ == "__main__":
    main()
