"""Diagnostics, and the warnings that say why an interval should not be trusted."""

import math

import numpy as np

from .._grid import MIN_SAMPLES
from ..record import Diagnostics
from ..series import Series
from . import dependence
from .tail import Tail
from .warmup import transient_blocks

Findings = dict[str, str]
"""Warnings by their code."""


def diagnose(
    series: Series, tail: Tail, independent: bool, stationary: bool, standard_error: float
) -> Diagnostics:
    if series.length < MIN_SAMPLES // 2 or not series.variance > 0:
        return Diagnostics()
    heaviness = tail.heaviness
    h = heaviness or 0.5
    if not independent:
        h = max(h, dependence.growth_exponent(series.values) or 0.5)
    if not stationary:  # A memory that grows with the run looks like no convergence at all.
        h = min(h, 0.7)
    return Diagnostics(
        tail_index=1 / heaviness if heaviness else None,
        correlation_time=None if independent else series.n * standard_error**2 / series.variance,
        rate=1 - min(max(h, 0.5), 1.0),
    )


def examine(series: Series, tail: Tail, independent: bool, stationary: bool) -> Findings:
    """What is wrong with the values, whichever rule is used."""
    low, high = series.extremes
    if series.n > 1 and low.min() == high.max():
        return {
            "constant": f"every value so far is {low[0]:.12g}, which is no evidence of precision: "
            "a rare event may not have happened yet"
        }
    found = {}
    if dependence.is_sorted(series):
        found["sorted"] = (
            "the values only rise or only fall: they are sorted, cumulative or drifting. The "
            "interval needs them in the order in which they were made"
        )
    elif independent and dependence.is_correlated(series):
        found["correlated"] = (
            "the values were taken as independent, but they are correlated, so the interval may be "
            "wrong. Treat them as one dependent path"
        )
    if tail.heaviness and tail.mean_in_doubt and not tail.ends:
        found["heavy_tail"] = (
            f"the tail is so heavy (index about {1 / tail.heaviness:.2f}) that the mean may be "
            "infinite or undefined, as it is at 1 or below. Do not rely on any interval for it"
        )
    if stationary and not independent and series.length >= MIN_SAMPLES // 2:
        if direction := dependence.trend(series.values):
            found["drift"] = (
                f"the output {'climbs' if direction > 0 else 'falls'} steadily, so it has no "
                "steady-state mean yet: look for an overloaded queue, a drift or a long transient"
            )
        elif blocks := transient_blocks(series.values):
            found["transient"] = (
                f"the first {blocks * series.block:,} values or so look like an initial transient, "
                "which biases the mean. Set the warm-up to auto, or to a count, to cut them"
            )
    return found


def why_unsettled(series: Series, found: Findings, varied: bool, independent: bool) -> Findings:
    """The cause of an infinite or barely finite interval, unless `found` has named it."""
    if found.keys() & {"constant", "drift", "heavy_tail", "sorted"}:
        return {}
    if math.isnan(series.mean):
        return {"zero_denominator": "the denominator's mean is 0, so there is no ratio"}
    if np.ptp(series.values) == 0:
        return {
            "constant": "the averages of the values do not vary, so the output looks deterministic "
            "and no interval applies"
        }
    if not varied:
        return {
            "rare_events": "most stretches of the run are constant: there are too few events so "
            "far to judge precision. Run longer"
        }
    return {
        "unsettled": "the mean of the whole run is hardly steadier than that of a short stretch. "
        + (
            "A few very large values dominate it. Run longer; if this stays, the mean may not exist"
            if independent
            else "The output may be a random walk or drifting, with no steady-state mean, or the "
            "run is too short for its memory or its largest excursion"
        )
    }
