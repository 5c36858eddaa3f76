"""Measure sweeps and many workers, and write their tables in docs/performance.md.

Run `python -m benchmarks.parallel [TABLE...]` on an idle machine.
"""

import contextlib
import functools
import json
import logging
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import stopwise

from .pages import publish, table
from .speed import Row, best, busy, pareto, python, timings, versus

MINUTE = 60


@contextlib.contextmanager
def dask(processes: int, threads: int, profiled: bool = True) -> Iterator[Any]:
    """Its scheduler is in this process, so that its time counts."""
    from dask import config
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        config.set({"distributed.worker.profile.enabled": profiled}),
        LocalCluster(n_workers=processes, threads_per_worker=threads, **local) as cluster,
        Client(cluster) as client,
    ):
        stopwise.run(napping(0.01), width=1, executor=client)  # The workers import stopwise.
        yield client


def napping(seconds: float, scale: float = 1.0) -> stopwise.Source:
    return stopwise.replications(lambda rng: time.sleep(seconds) or rng.exponential(scale))


def timed(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, the seconds that it took, and this process's seconds on a processor."""
    began, used = time.perf_counter(), time.process_time()
    result = work()
    if result is not None and not (result.converged or result.reason == "max_samples"):
        raise SystemExit(f"the run failed, so it gives no figure:\n{result}")
    return result, time.perf_counter() - began, time.process_time() - used


def coordinator() -> str:
    """The coordinator's processor time for each second of work on a worker."""
    cases = {
        "Pareto draws": (stopwise.iid(pareto), {"width": 1e-9, "max_samples": 8e9}),
        "10 ms replications": (stopwise.replications(busy), {"width": 0.036}),
    }
    stopwise.run(stopwise.models.exponential(), width=0.03)  # Late imports are not to be timed.

    def share(name: str, **where: Any) -> float:
        source, options = cases[name]
        _, seconds, used = timed(lambda: stopwise.run(source, rng=0, **options, **where))
        print(f"{name}: {seconds:.0f} s", flush=True)
        if seconds < MINUTE:
            raise SystemExit(f"the run took {seconds:.0f} s; make it longer for this machine")
        return used / (2 * seconds)

    def feeds(share: float) -> str:
        return f"{share:.2%}: {1 / share:.0f} workers"

    rows = [[name, feeds(share(name, workers=2))] for name in cases]
    with dask(2, 1) as client:
        for row in rows:
            whole = share(row[0], executor=client)
            _, seconds, used = timed(lambda: time.sleep(MINUTE))
            idle = used / (2 * seconds)
            row += [f"{whole:.2%}", f"{idle:.2%}"]
    header = ["Source", "Local processes", "Dask, scheduler included", "The same cluster, idle"]
    return table(header, rows)


def crowd() -> str:
    """Replications that sleep, so that two cores can hold a cluster's worth of threads."""

    def work(points: int, share: float, nap: float, client: Any) -> Any:
        options = {"relative_width": share * points**0.5, "rng": 0, "executor": client}
        if points == 1:
            return stopwise.run(napping(nap), **options)
        grid = {"scale": np.linspace(1, 2, points)}
        return stopwise.sweep(functools.partial(napping, nap), grid, **options)

    rows = []
    for threads, nap, profiled, cases in (
        (64, 0.01, True, [(1, 0.016), (1, 0.009), (12, 0.009), (300, 0.009)]),
        (64, 0.01, False, [(300, 0.009)]),
        (256, 0.1, False, [(1, 0.009), (12, 0.009)]),  # See docs/parallel.md on the profiler.
    ):
        with dask(2, threads // 2, profiled) as client:
            for points, share in cases:
                result, seconds, used = timed(functools.partial(work, points, share, nap, client))
                name = "One run" if points == 1 else f"{points} points"
                setting = [name, f"{nap * 1e3:.0f} ms", threads, "on" if profiled else "off"]
                rate = result.n_total * nap / threads / seconds
                rows.append([*setting, f"{seconds:.0f} s", f"{rate:.0%}", f"{used / seconds:.0%}"])
    header = ["Work", "Replication", "Threads", "Dask's profiler", "Time", "Of the ideal rate"]
    return table([*header, "Coordinator busy"], rows)


def queue(load: float) -> stopwise.Source:
    """A generator, which cannot move between workers."""

    def waits(rng: np.random.Generator) -> Iterator[float]:
        wait = 0.0
        while True:
            wait = max(wait + rng.exponential(load) - rng.exponential(), 0.0)
            yield wait

    return stopwise.path(waits)


def paths(shares: tuple[float, float] = (0.04, 0.005), repeats: int = 2) -> Iterator[Row]:
    grid = {"load": np.linspace(0.3, 0.74, 12)}
    models = {"generators": queue, "built-in": stopwise.models.mm1}
    for (name, model), share in zip(models.items(), shares, strict=True):
        sweeps = (
            functools.partial(stopwise.sweep, model, grid, relative_width=share, rng=0, workers=w)
            for w in (1, 2)
        )
        yield (
            f"1 worker's time on 12 paths ({name}, width {share:.2%}), against 2 workers'",
            "1.8 times or more",
            versus(*best(*sweeps, repeats=repeats)),
        )


def long_paths() -> Iterator[Row]:
    return paths((0.025, 0.0025), repeats=1)


_MANY = """
import json, re, sys, time, numpy as np, stopwise
def model(scale):
    return stopwise.iid(lambda rng, n: {name: rng.exponential(scale, n) for name in "abcde"})
options = json.loads(sys.argv[2])
stopwise.sweep(model, {"scale": [1]}, relative_width=0.05)
began = time.perf_counter()
found = stopwise.sweep(model, {"scale": np.linspace(1, 2, int(sys.argv[1]))}, rng=0, **options)
assert found.converged or (found.reason == "max_time" and min(x.n for x in found.results) > 4096)
print(time.perf_counter() - began)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def _measured(points: int, saves: bool = False, **options: object) -> tuple[float, float, float]:
    """Seconds, and the megabytes of memory and of the checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "checkpoint")
        given = json.dumps(options | {"checkpoint": str(file) if saves else None})
        seconds, kb = map(float, python("-c", _MANY, str(points), given).split())
        return seconds, kb / 1024, file.stat().st_size / 2**20 if saves else 0


def many_points() -> Iterator[Row]:
    """The short sweep is timed before and after the long one, since the machine's speed drifts."""
    for name, saves in (("", False), (", with a checkpoint", True)):
        before, (many, memory, size), after = (
            _measured(points, saves, relative_width=0.05) for points in (100, 1000, 100)
        )
        measured = versus(many, (before[0] + after[0]) / 2)
        yield f"1,000 points of 5 outputs, against 100{name}", "at most 11 times", measured
        yield "its peak memory", "under 1 GB", f"{memory:.0f} MB"
    yield "the checkpoint's size", "none", f"{size:.0f} MB"


def all_unfinished() -> Iterator[Row]:
    _, memory, _ = _measured(1000, relative_width=1e-6, max_time=2 * MINUTE)
    yield "peak memory with all 1,000 unfinished at once", "under 1 GB", f"{memory:.0f} MB"


def sweeps() -> str:
    rows = [*paths(), *long_paths(), *many_points(), *all_unfinished()]
    return timings(rows)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("sweeps", "coordinator", "crowd"):
        publish(name, globals()[name]())
