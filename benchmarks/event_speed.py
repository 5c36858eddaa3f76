"""Time `steady_state` beside the SimPy model alone, for docs/performance.md.

Run `python -m benchmarks.event_speed` on an idle machine.
"""

import collections
import functools
import sys
from collections.abc import Iterator

import numpy as np
import simpy

import stopwise

from .pages import publish
from .speed import Row, best, python, timings, versus

_PEAK_MEMORY = """
import re, sys, stopwise
from benchmarks.event_queue import Design
stopwise.run(Design().source(), max_samples=float(sys.argv[1]), rng=0)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def clinic(rng: np.random.Generator, record) -> simpy.Environment:
    env = simpy.Environment()
    nurse = simpy.Resource(env, 3)

    def patient(care: float) -> Iterator[simpy.Event]:
        arrived = env.now
        with nurse.request() as turn:
            record.level("queue", len(nurse.queue))
            yield turn
            record.level("queue", len(nurse.queue))
            record.value("wait", env.now - arrived)
            yield env.timeout(care)

    def arrivals() -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(rng.exponential(5))
            env.process(patient(rng.exponential(12)))

    env.process(arrivals())
    return env


class Lists:
    """What a model does without stopwise: it appends each record to a list."""

    def __init__(self) -> None:
        self.found = collections.defaultdict(list)
        self.env = clinic(np.random.default_rng(0), self)

    def value(self, name: str, x: float) -> None:
        self.found[name].append(x)

    def level(self, name: str, x: float) -> None:
        self.found[name].append((self.env.now, x))


def overhead() -> Iterator[Row]:
    ours = functools.partial(
        stopwise.run, stopwise.steady_state(clinic), relative_half_width=0.05, rng=0
    )
    until = ours()["wait"].simulated_time
    measured = versus(*best(ours, lambda: Lists().env.run(until=until)))
    yield "a run to within 5%, against the SimPy model that appends to lists", "1.15", measured


def memory() -> Iterator[Row]:
    long, short = (float(python("-c", _PEAK_MEMORY, n)) / 1024 for n in ("2e7", "2e6"))
    yield "peak memory for 2e7 records, against 2e6", "no growth", versus(long, short, "MB")


def copies() -> Iterator[Row]:
    options = {"copies": 8, "relative_half_width": 0.025, "rng": 0}
    source = stopwise.steady_state(clinic)
    runs = (functools.partial(stopwise.run, source, workers=w, **options) for w in (1, 2))
    measured = versus(*best(*runs, repeats=1))
    yield "1 worker's time on 8 copies, against 2 workers'", "1.8 or more", measured


if __name__ == "__main__":
    if names := sys.argv[1:]:
        print(*(row for name in names for row in globals()[name]()), sep="\n")
    else:
        rows = [*overhead(), *memory(), *copies()]
        publish("event_speed", timings(rows))
