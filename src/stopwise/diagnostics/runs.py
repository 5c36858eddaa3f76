"""Whether several runs look like runs of one model."""

import itertools
import math
from collections.abc import Sequence

from ..series import Series
from .findings import Findings
from .usual import standard_error
from .warmup import transient_blocks

APART = 6.0
"""Standard errors. Heavy tails and long memory put honest runs several apart."""


def compare_runs(
    outputs: Sequence[Sequence[Series]], titles: Sequence[str], independent: bool, warmed_up: bool
) -> Findings:
    """`outputs` holds, for each output, its series in each run."""
    found = {}
    for runs in outputs:
        long = [(title, run) for title, run in zip(titles, runs, strict=True) if run.n >= 100]
        spread = [(title, run.mean, standard_error(run, independent) or 0.0) for title, run in long]
        for (a, mean_a, error_a), (b, mean_b, error_b) in itertools.combinations(spread, 2):
            if abs(mean_a - mean_b) > APART * math.hypot(error_a, error_b):
                found["runs_disagree"] = (
                    f"{a} has mean {mean_a:.6g} and {b} has {mean_b:.6g}, further apart than their "
                    "noise explains: they have not mixed, or are not runs of one model"
                )
        for title, run in long if not (independent or warmed_up) else ():
            if blocks := transient_blocks(run.values):
                found["transient"] = (
                    f"the first {blocks * run.block:,} values or so of {title} look like an "
                    "initial transient, which biases the mean. Set the warm-up to auto, or a count"
                )
    return found
