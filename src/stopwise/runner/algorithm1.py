"""The procedure of the paper's own rules as printed: the oracle rule and Algorithm 1."""

import math
from collections.abc import Iterator

import numpy as np

from .._utils.batch import Array, Mask
from .._utils.errors import InputError
from ..options.methods import Algorithm1, Oracle
from ..results.fields import Trace
from ..results.result import Result, ResultOrResults, as_either
from ..scalings import SumOfSquares
from ..scalings.base import BaseScaling
from ..sources.base import EXACT, Source
from ..sources.seeds import LOCAL, MAIN, Seeds
from ..stopping.algorithm1 import LocalStatistics, least_length
from ..stopping.request import Request
from .driver import Driver, Ended
from .repeat_check import Probes


class RunningMean:
    """One run, with M(n) and s(n) after every observation."""

    def __init__(self, source: Source, seeds: Seeds, scaling: BaseScaling) -> None:
        self.cursor, self.extend, self.copies = (
            source.open(seeds),
            scaling.start(),
            scaling.sections,
        )
        self.n, self.first, self.total = 0, 0.0, 0.0
        self.is_binary = True

    def read(self, want: int, most: int) -> tuple[Array, Array, Array] | None:
        batch = self.cursor.read(want, most)
        if batch is None:
            return None
        if not len(batch):
            return np.empty(0), np.empty(0), np.empty(0)
        if len(batch.data) > 1:
            raise InputError(
                'the paper\'s rules as printed take one output; use method="algorithm1", or the '
                "default method"
            )
        values = batch.data[0, : self.copies].mean(axis=0)
        self.is_binary = self.is_binary and bool(
            np.isin(batch.data[0, : self.copies], (0, 1)).all()
        )
        if not self.n:
            self.first = values[0]
        n = np.arange(self.n + 1.0, self.n + len(values) + 1)
        sums = self.total + np.cumsum(values - self.first)
        self.n, self.total = self.n + len(values), sums[-1]
        return n, self.first + sums / n, np.sqrt(self.extend(batch.data[0])) / n

    @property
    def cost(self) -> int:
        return self.n * self.copies + self.cursor.unread


class OneStream:
    """Local runs of independent values under the sum of squares, one after another.

    What follows a stop is independent of the run that stopped, so they can share a stream. They
    are often a few values long, and for those plain floats are quicker than arrays.
    """

    def __init__(self, source: Source, seeds: Seeds) -> None:
        self.cursor, self.steps = source.open(seeds), 0
        self._run = (0, 0.0, 0.0, 0.0)

    def stops(
        self, values: Array, least: int, tolerance: float
    ) -> Iterator[tuple[int, float, float]]:
        """The steps so far, the mean and the s of each run that ends among these values."""
        m, first, total, squares = self._run
        for steps, x in enumerate(values.tolist(), self.steps + 1):
            m, first = m + 1, first if m else x
            total += (gap := x - first)
            squares += gap * gap
            if m >= least and (z2 := squares - total * (total / m)) < (tolerance * m) ** 2:
                yield steps, first + total / m, math.sqrt(max(z2, 0)) / m
                m, total, squares = 0, 0.0, 0.0
        self._run, self.steps = (m, first, total, squares), self.steps + len(values)


class Algorithm1Run:
    """The oracle rule is the same without local runs."""

    def __init__(
        self,
        driver: Driver,
        method: Oracle | Algorithm1,
        source: Source,
        scaling: BaseScaling,
        width: float,
        level: float,
        budget: int,
    ) -> None:
        self.driver, self.budget, self.seeds = driver, budget, driver.seeds
        self.method, self.source, self.scaling = method, source, scaling
        self.width, self.level = width, level
        self.main = RunningMean(source, self.seeds.child(MAIN), scaling)
        assert method.nu is not None
        self.least = max(least_length(width, method.nu), getattr(method, "min_samples", 0))
        self.now = (0, math.nan, 0.0)
        self.local: RunningMean | None = None
        self.local_steps = self.local_cost = 0
        shares = (
            isinstance(method, Algorithm1)
            and source.independent
            and isinstance(scaling, SumOfSquares)
        )
        self.stream = OneStream(source, self.seeds.child(LOCAL)) if shares else None
        self.statistics = LocalStatistics(level, getattr(method, "c_min", 1.0))

    @property
    def cost(self) -> int:
        return self.main.cost + self.local_cost + (self.local.cost if self.local else 0)

    def step(self) -> None:
        method, done = self.method, self.main.n
        runs = self.scaling.sections * (2 if isinstance(method, Algorithm1) else 1)
        left = (self.budget - self.cost + self.main.cursor.unread) // runs
        if left <= 0:
            raise Ended("max_samples")
        n, means, errors = self._read(self.main, min(max(done // 16, 16), left), left)
        if not len(n):
            return
        if isinstance(method, Algorithm1):
            self._run_locals(self.main.n, method)
        skip = min(max(self.least - done - 1, 0), len(n))
        if isinstance(method, Algorithm1):
            stop = self.statistics.first_stop(n[skip:], means[skip:], errors[skip:], self.width)
        else:
            stop = _first((method.upper - method.lower) * errors[skip:] < self.width)
        last = -1 if stop is None else skip + stop
        self.now = (int(n[last]), float(means[last]), float(errors[last]))
        if stop is not None:
            raise Ended("width_reached" if errors[last] else "no_variation")

    def _read(self, walk: RunningMean, want: int, most: int) -> tuple[Array, Array, Array]:
        steps = self.driver.simulate(walk.read, want, most)
        if steps is None:
            raise Ended("source_ended")
        return steps

    def _run_locals(self, until: int, method: Algorithm1) -> None:
        """Lines 4 to 9: one local observation for each main one, a new run after each stop."""
        assert method.r is not None
        assert method.nu is not None
        tolerance, least = self.width**method.r, least_length(self.width, method.r * method.nu)
        while self.stream and (want := until - self.stream.steps) > 0:
            batch = self.driver.simulate(self.stream.cursor.read, want, EXACT)
            if batch is None:
                raise Ended("source_ended")
            for stop in self.stream.stops(batch.data[0, 0], least, tolerance):
                self.statistics.add(*stop)
            self.local_cost = self.stream.steps
        while not self.stream:
            if self.local is None:
                seeds = self.seeds.child(LOCAL, self.statistics.total)
                self.local = RunningMean(self.source, seeds, self.scaling)
            local = self.local
            want = until - self.local_steps - local.n
            if want <= 0:
                return
            some = min(want, max(least - local.n, local.n // 4, 1))
            m, means, errors = self._read(local, some, EXACT)
            if (end := _first((m >= least) & (errors < tolerance))) is not None:
                self.local_steps += int(m[end])
                self.statistics.add(self.local_steps, means[end], errors[end])
                self.local_cost += local.cost
                local.cursor.close()
                self.local = None

    def result(self, reason: str) -> ResultOrResults:
        (n, estimate, error), method = self.now, self.method
        warnings, quantiles, trace = {}, None, Trace()
        if isinstance(method, Oracle):
            quantiles = (method.lower, method.upper)
        else:
            runs, needed = (
                int(self.statistics.completed(n)),
                math.ceil(10 / (1 - self.level) - 1e-9),
            )
            if runs:
                quantiles = self.statistics.quantiles(n, estimate)
                trace = Trace(statistics=self.statistics.sorted, quantiles=quantiles)
            if runs < needed:
                warnings["few_local_runs"] = (
                    f"the quantiles rest on too few local runs: {runs}, where this level needs "
                    f"about {needed}. The interval may be far too narrow; leave r and nu out"
                )
        warnings |= Request(None, None, self.level).slips()
        low, high = -math.inf, math.inf
        if not error:
            warnings["constant"] = "the output has been constant, which is no evidence of precision"
        elif quantiles:
            low, high = estimate - quantiles[1] * error, estimate - quantiles[0] * error
            if self.main.is_binary:
                low, high = max(low, 0.0), min(high, 1.0)
        result = Result(
            estimate=estimate,
            low=low,
            high=high,
            n=n * self.scaling.sections,
            n_total=self.cost,
            converged=reason == "width_reached",
            reason=reason,
            warnings=tuple(warnings.values()),
            warning_codes=tuple(warnings),
            confidence_level=self.level,
            target_width=self.width,
            basis=None
            if math.isinf(high)
            else "known_quantiles"
            if isinstance(method, Oracle)
            else "local_runs",
            method=repr(method),
            scaling=self.scaling.name,
            local_runs=None if isinstance(method, Oracle) else "independent",
            _trace=trace,
        )
        return self.driver.stamp(as_either(result), reason)

    def probes(self) -> Probes:
        return {}

    def save(self) -> None:
        raise AssertionError("these rules are refused a checkpoint")

    def close(self) -> None:
        for walk in (self.main, self.local, self.stream):
            if walk:
                walk.cursor.close()


def _first(flags: Mask) -> int | None:
    return int(np.argmax(flags)) if flags.any() else None
