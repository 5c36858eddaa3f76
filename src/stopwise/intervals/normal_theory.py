"""The interval if the output is classical, and the doubt that it is."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._laws import normal_quantile, student_quantile
from ..batch import Array
from ..calibration.cut import MOST_STRETCHES
from ..diagnostics import tail
from ..diagnostics.findings import Findings
from ..series import Series
from . import evidence, objections, spectrum, unseen
from .evidence import Doubt, between

LOCAL_IN_FULL = 2**10
"""From here on a run can be cut into 32 local runs of 32 values."""

_UNSEEN = "a heavy tail, and large values that have not yet occurred"


@dataclass(frozen=True)
class NormalTheory:
    sides: Array
    basis: str
    allows_for: str
    doubt: Doubt
    caution: float = 0.0
    """How far cut local runs may lack what the main run lacks; see `LocalRuns.sides`."""
    stretches: float = MOST_STRETCHES
    """The most local runs into which the run can be cut, given its memory."""
    memory: float = 0.0
    objections: Findings = field(default_factory=dict)
    cautions: Findings = field(default_factory=dict)


def for_independent(series: Series, level: float, stopping: bool) -> NormalTheory:
    sides, lean = unseen.sides(series, level)
    found = tail.measure(series, independent=True)
    heaviness = found.heaviness or 0.0
    if stopping and heaviness:  # A stop picks the runs in which it reads low.
        heaviness *= 1 + found.count**-0.5
    unproven = stopping and found.too_few
    doubt = Doubt(tail=1.0 if unproven else between(heaviness, *evidence.FINITE_VARIANCE))
    # The unseen value allows for tails down to an index of 1.5, so caution comes in about there.
    caution = between(heaviness, unseen.HEAVIEST - 0.1, unseen.HEAVIEST + 0.1)
    if series.length >= LOCAL_IN_FULL:
        stretches = min(max(math.sqrt(series.events), 16), MOST_STRETCHES)
        return NormalTheory(sides, "normal_theory", _UNSEEN, doubt, caution, stretches)
    cautions = objections.heavy_and_short(LOCAL_IN_FULL) if lean > unseen.HEAVIEST else {}
    return NormalTheory(sides, "few_values", _UNSEEN, doubt, caution, cautions=cautions)


def for_path(series: Series, level: float, stopping: bool) -> NormalTheory | None:
    runs = series.parts[: series.copies]
    whole = spectrum.fit(runs, series.length)
    if whole is None:
        return None
    early = spectrum.fit(runs[:, : runs.shape[1] // 2], series.length // 2)
    memory, strict_memory = evidence.memory_doubts(whole, early)
    tilt = memory * between(series.length, LOCAL_IN_FULL / 4, LOCAL_IN_FULL)
    half_width, z = whole.half_width(level, tilt), normal_quantile((1 - level) / 2)
    effective = series.variance * (z / half_width) ** 2 * series.rarity
    skewness = evidence.skewness_of_mean(series.values)
    if few := 1 - between(effective, 128, 256):  # Batches that are correlated understate it.
        skewness = max(skewness, few * evidence.skewness_of_mean(series.values, 32), key=abs)
    heavy = evidence.tail_doubt_of_path(series, effective)
    skew = evidence.skew_doubt(skewness)
    if not stopping:
        doubt = Doubt(heavy, skew, memory, max(math.sqrt(series.length / LOCAL_IN_FULL), 1.5))
    else:
        # Values that are all 0 or 1 have no tail to judge by, so their bursts must vouch for them.
        bursts = evidence.excursion_doubt(series) if series.is_two_valued else 0.0
        doubt = Doubt(max(heavy, bursts), skew, strict_memory)
    causes = {
        "a memory that may be longer than so short a run can show": 0.2,
        "swings that have not died out within the run, as under long memory": memory,
        "a skewed mean, and large excursions that have not yet occurred": skew,
        _UNSEEN: heavy,
    }
    # Wilson's interval, for a variance that grows with the mean as the skewness implies.
    lean = z * skewness / 2
    # A local run must hold several independent values, and be long where memory is in doubt.
    stretches = min(math.sqrt(series.length), MOST_STRETCHES) / 4**strict_memory
    short = series.length < 0.9 * LOCAL_IN_FULL and (heavy == 1 or whole.memory > 0.25)
    return NormalTheory(
        sides=half_width * (math.hypot(1, lean) + np.array([-lean, lean])),
        basis="spectrum",
        allows_for=max(causes, key=causes.__getitem__),
        doubt=doubt,
        caution=max(heavy, memory),
        stretches=max(min(stretches, max(effective / series.copies / 8, 32)), 16),
        memory=whole.memory,
        objections=objections.short_for_memory(series, effective) if whole.steep > 0.5 else {},
        cautions=objections.heavy_and_short(LOCAL_IN_FULL) if short else {},
    )


def for_changing_law(error: float, level: float) -> NormalTheory:
    """A run that is not stationary has no spectrum, and can never show that it is classical."""
    sides = np.full(2, error * student_quantile((1 - level) / 2, 16))
    return NormalTheory(sides, "local_runs", "a law that changes as the run goes", Doubt(1))
