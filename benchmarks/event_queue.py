"""A single-server queue as an event simulation, with its exact answers.

It has the `now` and `run(until=)` of a SimPy environment, and is some ten times as quick.
"""

import collections
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import stopwise


@dataclass(frozen=True)
class Design:
    """Poisson arrivals, and services that are exponential unless they have a Pareto `tail`."""

    rate: float = 0.7
    service: float = 1.0
    tail: float | None = None
    urgent: float = 0.0
    """The fraction of customers who go first, without interrupting a service."""
    room: float = math.inf
    backlog: int = 0

    def source(self, *outputs: str) -> stopwise.Source:
        return stopwise.steady_state(
            functools.partial(Server, design=self), outputs=outputs or None
        )

    def customers(self, rng: np.random.Generator) -> Iterator[tuple[float, float, bool]]:
        """Each customer's time since the last, service time and urgency."""
        gaps = np.zeros(self.backlog)
        while True:
            sizes = rng.exponential(size=len(gaps))
            if self.tail:
                sizes = np.exp(sizes / self.tail) * (self.tail - 1) / self.tail
            are_urgent = rng.random(len(gaps)) < self.urgent
            each = gaps.tolist(), (self.service * sizes).tolist(), are_urgent.tolist()
            yield from zip(*each, strict=True)
            gaps = rng.exponential(1 / self.rate, 2048)

    @property
    def load(self) -> float:
        return self.rate * self.service

    @property
    def _residual_work(self) -> float:
        squares = (self.tail - 1) ** 2 / (self.tail * (self.tail - 2)) if self.tail else 2
        return self.load * self.service * squares / 2

    def mean(self, output: str) -> float:
        """By Pollaczek and Khinchine, Cobham and Little. Finite room needs exponential services."""
        if self.room < math.inf:
            chances = self.load ** np.arange(self.room + 2)
            chances /= chances.sum()
            queue = float(chances[1:] @ np.arange(self.room + 1))
            refused = self.rate * float(chances[-1])
            means = {"turned away": refused, "queue": queue, "wait": queue / (self.rate - refused)}
            return means[output]
        wait = self._residual_work / (1 - self.load)
        urgent = self._residual_work / (1 - self.urgent * self.load)
        means = {
            "wait": wait,
            "urgent wait": urgent,
            "queue": self.rate * wait,
            "served": self.rate,
        }
        return means[output]

    def quantile(self, output: str, p: float) -> float:
        """For exponential services in their order of arrival, with no limit on the room."""
        if output == "queue":
            return max(math.ceil(math.log(1 - p) / math.log(self.load)) - 2, 0)
        return max(self.service * math.log(self.load / (1 - p)) / (1 - self.load), 0)


class Server:
    def __init__(self, rng: np.random.Generator, record, design: Design) -> None:
        self.now, self.record, self.room = 0.0, record, design.room
        self.customers = design.customers(rng)
        self.coming = next(self.customers)
        self.arrival, self.departure = self.coming[0], math.inf
        self.urgent, self.others = collections.deque(), collections.deque()
        record.level("queue", 0)

    def run(self, until: float) -> None:
        while self.arrival < until or self.departure < until:
            if self.arrival <= self.departure:
                self._arrive()
            else:
                self.now, self.departure = self.departure, math.inf
                self.record.count("served")
            if self.departure == math.inf and (self.urgent or self.others):
                self._serve()
            self.record.level("queue", len(self.urgent) + len(self.others))
        self.now = until

    def _arrive(self) -> None:
        self.now = self.arrival
        _, size, is_urgent = self.coming
        if len(self.urgent) + len(self.others) >= self.room:
            self.record.count("turned away")
        else:
            (self.urgent if is_urgent else self.others).append((self.now, size))
        self.coming = next(self.customers)
        self.arrival += self.coming[0]

    def _serve(self) -> None:
        line = self.urgent or self.others
        arrived, size = line.popleft()
        self.record.value("wait", self.now - arrived)
        if line is self.urgent:
            self.record.value("urgent wait", self.now - arrived)
        self.departure = self.now + size
