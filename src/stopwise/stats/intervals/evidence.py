"""How far a run has shown that it is the classical case.

Each test gives a doubt: 0 for positive evidence, 1 for none, and a straight line between, so that
no interval jumps. Each statistic settles as the run grows, on one side of its line or the other.
"""

import math
from dataclasses import dataclass

from ..diagnostics import tail
from ..diagnostics.sums import RATE_ERROR, rate_of, skewness_of_mean
from ..series import Series
from .normal_theory import NormalTheory, between
from .objections import IN_FULL

FINITE_VARIANCE, FOURTH_MOMENT = (0.35, 0.55), (0.2, 0.35)
"""Where doubt begins and is full, in 1 / (tail index): about the critical values 1/2 and 1/4."""
ASSURED, IF_PLAIN = 0.8, 0.9
"""The largest h that a run is taken to have: any run, and a path whose tail is plainly heavy."""


@dataclass(frozen=True)
class Doubt:
    tail: float = 0.0
    skew: float = 0.0
    memory: float = 0.0
    balance: float = 0.0
    """From -1 if all the large values are low, to 1 if all are high."""
    strict: float = 0.0
    """How far the run may be one that lacks its large values. A stop picks such runs, and of a
    path whose tail is plainly heavy they are the usual ones."""
    h: float = 0.5
    """The largest 1 / (tail index) of sums that fits the run, up to the limits above."""
    rate: float = 0.0
    """The h that a path's quartiles show."""
    ripe: float = 1.0
    """How far local runs count yet. Those of a very short run are no copies of it."""

    @property
    def of_shape(self) -> float:
        return 1 - (1 - self.tail) * (1 - self.skew)

    @property
    def overall(self) -> float:
        return self.ripe * (1 - (1 - self.of_shape) * (1 - self.memory))

    @property
    def cause(self) -> str:
        causes = {"few": 0.2, "tail": self.tail, "memory": self.memory, "skew": self.skew}
        return max(causes, key=causes.__getitem__)


def heaviness(values: tail.Tail, stopping: bool) -> float:
    """1 / (tail index) of independent values. A stop picks the runs in which it reads low."""
    h = values.heaviness or 0.0
    return h * (1 + values.count**-0.5) if stopping and h else h


def doubt_of(series: Series, normal: NormalTheory, stopping: bool) -> Doubt:
    values = tail.measure(series, normal.fit is None)
    ripe = between(*map(math.log, (series.length, IN_FULL / 4, IN_FULL)))
    if normal.fit is None:
        h, unproven = heaviness(values, stopping), stopping and values.too_few
        heavy = unproven or between(h, *FINITE_VARIANCE)
        return Doubt(heavy, balance=values.balance, strict=stopping, h=min(h, ASSURED), ripe=ripe)
    heavy, balance = _of_values(series, values), values.balance
    if heavy and series.is_bounded:  # No single value has a tail, but their bursts may have one.
        heavy = min(heavy, _of_bursts(series))
    if stopping and series.is_two_valued:  # They have no tail, so their bursts must vouch for them.
        heavy, balance = _of_bursts(series), math.copysign(1, normal.skewness)
    # A skewness of 0.1 moves 0.5% of the misses to one side. Correlated batches show half of it.
    skewness = abs(normal.skewness) * (2 - between(normal.effective, 32, 128))
    memory = normal.lingers if stopping else max(normal.seen_to_linger, normal.unsettled)
    plain = min(heavy, between(values.reading, *FOURTH_MOMENT))
    strict = stopping or plain
    rate = rate_of(series.values) if strict and (heavy or memory) else 0.0
    if rate:  # It reads low in the runs that a stop picks, and in those that lack large values.
        rate += RATE_ERROR * (stopping + plain)
    error = values.wide / math.sqrt(values.count or 1)
    if values.wide - 2 * error > 0.5:  # Squares of such values have no mean, so sums are like them.
        rate = min(rate, values.wide + error)
    h = min(rate, ASSURED + (IF_PLAIN - ASSURED) * plain * stopping)
    return Doubt(heavy, between(skewness, 0.1, 0.3), memory, balance, strict, h, rate, ripe)


def _of_bursts(series: Series) -> float:
    return between(tail.of_excursions(series).heaviness or 0.0, *FINITE_VARIANCE)


def _of_values(series: Series, values: tail.Tail) -> float:
    """A path's values need a tail index above 4.

    A value x may start an excursion that lasts x steps and sums to x squared (section 5.3). Hill's
    estimate is off by about 1 / log(n) in a short run. Symmetric values get the benefit of that,
    and those as skewed as exponential ones have it counted against them if they also cluster.
    """
    if values.wide <= 0:
        return 0.0
    if excuse := max(1 / math.log(series.n / values.count) - FOURTH_MOMENT[0], 0):
        skewness = skewness_of_mean(series.values, len(series.values)) * math.sqrt(series.n)
        gaps = (series.values - series.mean) / values.deviations[0]
        clustered = between(float(gaps[1:] @ gaps[:-1] / (gaps @ gaps)), 0.1, 0.3)
        excuse *= 1 - 2 * between(abs(skewness), 1, 2) * clustered
    return between(values.wide - excuse, *FOURTH_MOMENT)
