"""What one study is, and how one of its results is judged."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import stopwise

REMARKS = {"constant_step", "no_difference"}
"""Codes that describe a result, and do not warn against it."""

# The kinds of failure that docs/findings.md names, in its words.
RARE_EVENTS = "Rare events"
HEAVY_QUEUE = "A queue with a service index of 2.5 or less"


@dataclass(frozen=True)
class Outcome:
    missed: bool
    warnings: frozenset[str]
    n: int
    """The observations of one system."""


@dataclass(frozen=True)
class Study:
    """One call of stopwise on one model, which can be repeated with any seed."""

    words: str
    run: Callable[[int], Any]
    """From a seed to the result."""
    judge: Callable[[Any], Outcome]
    level: float
    oracle: float | None = None
    """The observations that one system's mean would need, if its variance were known."""
    excuse: Callable[[float], str | None] = lambda n: None
    """From the typical n of its misses: the kind of known failure that the study is of, if any."""


def misses(one: stopwise.Result, truth: float) -> bool:
    """Whether the interval lacks the true value by more than rounding."""
    if not one.low <= one.high:
        raise AssertionError(f"the ends are out of order: {one!r}")
    slack = 1e-9 * abs(truth)
    return not (one.low - slack <= truth <= one.high + slack or math.isnan(one.estimate))


def judged(results: Iterable[stopwise.Result], truths: Iterable[float]) -> Outcome:
    """The outcome of intervals that must all hold."""
    pairs = list(zip(results, truths, strict=True))
    return Outcome(
        missed=any(misses(one, truth) for one, truth in pairs),
        warnings=frozenset(code for one, _ in pairs for code in one.warning_codes) - REMARKS,
        n=max(one.n for one, _ in pairs),
    )
