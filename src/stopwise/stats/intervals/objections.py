"""Why an interval is missing or must not end a run, in words. Each is a warning by its code."""

import math

import numpy as np

from ..calibration.local_runs import LocalRuns
from ..diagnostics.findings import Findings, repeats
from ..series import Series

FEWEST_EVENTS = 5
ENOUGH = 50
"""Effective samples at which a path's interval is of use."""
FULL_LENGTH = 2**10
"""The length from which a run can be cut into 32 local runs of 32 values."""
PERSISTENT = 0.7
"""The correlation between the halves of a run is 0 in the limit, and 0.75 for a random walk. Above
this, the quantiles of local runs still grow with their length."""
IF_INDEPENDENT = "If the values are independent, say so with independent=True (--independent)"
LOOKS_HEAVY = "the values look heavy-tailed or strongly autocorrelated"


def too_few(series: Series, least: int, independent: bool) -> Findings:
    other = "" if independent else f" {IF_INDEPENDENT}: then 20 will do."
    each = " in each chain" if series.copies > 1 else ""
    return {
        "too_short": f"{series.length:,} values{each} are too few: an interval needs {least:,}."
        f"{other} The classical method needs fewer, and assumes more"
    }


def no_variation(series: Series) -> Findings:
    if math.isnan(series.mean):
        return {"zero_denominator": "the denominator's mean is 0, so there is no ratio"}
    return {
        "constant": "the averages of the values do not vary, so the output looks deterministic "
        "and no interval applies"
    }


def to_the_values(series: Series, independent: bool) -> Findings:
    if 3 * series.skipped > series.length:
        return {
            "drift": "the warm-up takes over a quarter of the run, so the output has not shown "
            "that it settles. Run longer; if this stays, it creeps and has no steady-state mean"
        }
    if _events(series, independent) < FEWEST_EVENTS:
        return _RARE
    return repeats(series, independent)


def _events(series: Series, independent: bool) -> int:
    """How often the output leaves its least or its greatest value, whichever is rarer."""
    (low, high), (least, most) = series.extremes, series.range
    counts = []
    for away in (high > least, low < most):
        counts.append(int(np.count_nonzero(away)))
        if not independent and 2 * counts[-1] < len(away):
            counts[-1] = int(np.count_nonzero(away[1:] > away[:-1]) + away[0])
    return min(counts)


_RARE = {
    "rare_events": "most of the run is constant: there are too few events so far to judge "
    "precision. Run longer"
}


def to_local_runs(runs: LocalRuns | None, error: float, has_short_memory: bool) -> Findings:
    if runs is None:
        return {
            "too_short": "the run ended before its first local runs were made. They take some "
            "thousands of samples, and far more if the output has rare large values. Allow more "
            "samples or time"
        }
    if error < runs.tolerance or not runs.usable:
        return {}
    return {
        "unsettled": "the mean of the whole run is no steadier than that of a short stretch. "
        + (
            "A few large values or excursions dominate it. Run longer; if this stays, the mean "
            "may not exist"
            if has_short_memory
            else "The output may be a random walk or drifting, with no steady-state mean, or the "
            "run is too short for its memory or its largest excursion"
        )
    }


def to_persistent_runs(runs: LocalRuns | None, stationary: bool) -> Findings:
    """Local runs that have not outlasted the model's memory are no copies of the main run."""
    if runs is None or runs.persistence < PERSISTENT:
        return {}
    mend = (
        "The output stays correlated for a long time. Run longer, or use the default method "
        "without local_runs"
        if stationary
        else "In a stochastic optimiser, that means that the steps are too small for the slope. "
        "Raise the step size, to about 0.5 / slope or tenfold at a time, or let it decay more "
        "slowly, or run far longer"
    )
    return {
        "unsettled": "short runs have not yet forgotten their start: the two halves of each have "
        f"a correlation of {runs.persistence:.2f}, and an interval needs under {PERSISTENT}. {mend}"
    }


def short_for_memory(series: Series, effective: float) -> Findings:
    needed = series.about(max(ENOUGH / max(effective, 1), 2))
    return {
        "unsettled": "the run is too short for its autocorrelation: its values are worth under 20 "
        f"independent ones. It needs about {needed} values or more. If this stays as it "
        "grows, the output is a random walk or drifting, with no steady-state mean"
    }


def few_effective(series: Series, effective: float, least: int) -> Findings:
    return {
        "too_short": f"the values may be worth only {effective:.0f} independent ones, and no run "
        f"stops before {least}. That needs about {series.about(least / effective)} values"
    }


def heavy_and_short(series: Series) -> Findings:
    text = (
        f"{LOOKS_HEAVY}, and are too few for the interval to allow for that in full. "
        f"That needs about {round(FULL_LENGTH, -3) * series.copies:,} in all"
    )
    return {"too_short": text} if series.length < 0.9 * FULL_LENGTH else {}
