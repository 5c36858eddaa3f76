"""How many values a run needs before it may stop."""

import math
from collections.abc import Mapping

from ..._utils.errors import InputError
from ..._utils.grid import MIN_SAMPLES
from ...stats.intervals.normal_theory import LEAST_INDEPENDENT, LEAST_PATH
from ...stats.intervals.short import CLUSTERS, FOR_A_VERDICT
from ...stats.series import UNBOUNDED
from .situation import Situation

CLASSICAL = 30
"""By default, the classical rule does not stop before this many observations."""


def floors(given: Situation) -> tuple[int, int]:
    """`min_samples`, and what the outputs need that no bounds cover, if that is more."""
    usual, early = _usual(given), _from_the_first(given)
    least = 1 if early else min(usual, LEAST_INDEPENDENT if given.is_default else 2)
    asked = given.min_samples if given.min_samples is not None else 1 if early else usual
    if asked < least:
        others = ". The classical method takes fewer, and so do independent values with bounds"
        raise InputError(
            f"the {given.method} method needs min_samples of at least {least}; got {asked}"
            + others * given.is_default
        )
    return asked, usual if early and asked < LEAST_INDEPENDENT else 0


def _usual(given: Situation) -> int:
    if given.in_hand:  # Nothing is stopped early, so Student's interval needs just two.
        return CLUSTERS if given.few == "clusters" else LEAST_INDEPENDENT if given.is_default else 2
    if not given.is_default:
        return CLASSICAL
    if given.is_timed:
        return FOR_A_VERDICT
    if given.chains:
        return max(MIN_SAMPLES // len(given.chains), LEAST_PATH)
    return MIN_SAMPLES if getattr(given.source, "chunked", True) else LEAST_INDEPENDENT


def _from_the_first(given: Situation) -> bool:
    """Whether some mean may have an interval from its first value on."""
    bounds = given.bounds or UNBOUNDED
    every = bounds.values() if isinstance(bounds, Mapping) else [bounds]
    means = "mean" in ([given.labels] if isinstance(given.labels, str) else given.labels)
    finite = any(math.isfinite(high - low) for low, high in every)
    return given.uses_bounds and given.cuts and means and finite and not given.options["controls"]
