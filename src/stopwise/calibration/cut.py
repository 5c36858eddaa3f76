"""Local runs cut from the main run. They cost no simulation; the paper does not prove them."""

import functools
from dataclasses import dataclass

import numpy as np

from ..batch import Array
from ..scalings.base import Engine, Indices
from ..series import Series, centre, coarsen
from .bounds import Calibration


@dataclass(frozen=True)
class Design:
    stretches: int
    """The typical local run is this many times shorter than the main run."""
    steps: int
    """Blocks are merged until it has between this many steps and twice as many."""
    earliest: int
    """No local run stops before its typical length divided by this."""
    runs: int
    shuffles: int
    """Independent blocks are cut from this many reorderings. 0 keeps the order."""


SHUFFLED = Design(stretches=32, steps=64, earliest=2, runs=512, shuffles=16)
IN_ORDER = Design(stretches=24, steps=72, earliest=2, runs=192, shuffles=0)
PILOTS = 96


def calibrate(series: Series, scaling: Engine, independent: bool) -> tuple[Calibration, float]:
    """Local runs from evenly spaced starts, and the main run's s at the same resolution."""
    design = SHUFFLED if independent else IN_ORDER
    factor = max(series.parts.shape[1] // (design.stretches * design.steps), 1)
    x = scaling.on_blocks(coarsen(series.parts, factor), series.block * factor)
    total = x.shape[1]
    typical = total // design.stretches
    # The run is wrapped round its end, so that no local run is lost for being long.
    laps = np.take(x, _order(total, design.shuffles), axis=1)
    span = laps.shape[1] - total
    tolerance = float(np.median(scaling.errors(laps, _spread(span, PILOTS), typical)))
    if not tolerance > 0:
        return Calibration(0.0, np.empty(0), np.empty(0)), scaling.error(x)
    starts = _spread(span, design.runs)
    lengths, errors = scaling.stop(laps, starts, typical // design.earliest, total, tolerance)
    means = _means(laps[: series.copies], centre(x[: series.copies]).mean(), starts, lengths)
    return Calibration(tolerance, means, errors), scaling.error(x)


def _spread(span: int, number: int) -> Indices:
    return np.arange(number, dtype=np.int64) * span // number


def _means(copies: Array, middle: float, starts: Indices, lengths: Indices) -> Array:
    sums = np.zeros(copies.shape[1] + 1)
    np.cumsum((copies - middle).mean(axis=0), out=sums[1:])
    return middle + (sums[starts + lengths] - sums[starts]) / lengths


@functools.lru_cache(maxsize=64)
def _order(total: int, shuffles: int) -> Indices:
    if not shuffles:
        return np.tile(np.arange(total), 2)
    # A fixed design, so that the same values always give the same interval. RandomState's stream
    # is frozen across NumPy versions.
    rng = np.random.RandomState(total)
    return np.concatenate([rng.permutation(total) for _ in range(shuffles + 1)])
