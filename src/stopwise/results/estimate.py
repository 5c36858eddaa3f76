"""One row of the table of estimates."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._utils.keys import Key
from .._utils.version import __version__
from ..stats.diagnostics.records import Diagnostics, Forecast
from .fields import FAILED, Read, Trace


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate:
    """An estimate with its interval. `Result` is its public face, and describes its fields."""

    estimate: float
    low: float
    high: float
    n: int
    n_total: int
    converged: bool
    reason: str
    warnings: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()
    confidence_level: float
    target_width: float | None = None
    name: str | None = None
    warmup: int = 0
    skipped: int = 0
    basis: str | None = None
    standard_error: float | None = None
    effective_samples: float | None = None
    r_hat: float | None = None
    diagnostics: Diagnostics = field(default=Diagnostics())
    forecast: Forecast | None = None
    method: str
    assume: str | None = None
    scaling: str | None = None
    local_runs: str | None = None
    seed: int | None = None
    version: str = __version__
    statistic: str = "mean"
    threshold: float | None = None
    verdict: str | None = None
    estimates: tuple[float, float] | None = None
    relative: bool = False
    read: tuple[Read, ...] = ()
    clusters: int | None = None
    to_decide: int | None = None
    samples_saved: int | None = None
    curve: str | None = None
    at: float | None = None
    simulated_time: float | None = None
    warmup_time: float | None = None
    error: BaseException | None = field(default=None, compare=False, repr=False)
    _trace: Trace = field(default=Trace(), compare=False, repr=False)

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def percent(self) -> float | None:
        """A difference as a percentage of the size of the second system's estimate."""
        if not (self.estimates and self.estimates[1]):
            return None
        first, second = self.estimates
        return 100 * (first - second) / abs(second)

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them: infinite ends and a missing estimate are None."""
        return {name: as_json(getattr(self, name)) for name in JSON_KEYS}


JSON_KEYS = [one.name for one in dataclasses.fields(Estimate) if one.repr]
JSON_KEYS.insert(JSON_KEYS.index("high") + 1, "width")
JSON_KEYS.append("percent")


def as_json(value: object) -> object:
    """A value as JSON holds it: with lists for tuples, and None for what is not finite."""
    if dataclasses.is_dataclass(value):
        return {one.name: as_json(getattr(value, one.name)) for one in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [as_json(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def key_of(one: Estimate) -> Key:
    """The key of an estimate that stands alone."""
    return Key(name=one.name, output=one.curve or one.name, statistic=one.statistic, step=one.at)


def is_short(one: Estimate) -> bool:
    """Whether it was given a width, and has not met it."""
    return one.target_width is not None and not one.converged


def fell_short(one: Estimate) -> bool:
    """Whether it is short of its width, or its simulation failed."""
    return is_short(one) or one.reason in FAILED


def is_marked(one: Estimate) -> bool:
    """Whether a report marks it as unfinished.

    A difference's verdict was not asked for, so an open one is no shortfall.
    """
    is_difference = bool(one.estimates) or one._trace.of_differences
    return fell_short(one) or (one.verdict == "undecided" and not is_difference)


def is_equal_in_every_pair(one: Estimate) -> bool:
    """Whether it is a difference that has never been other than 0."""
    return "no_difference" in one.warning_codes


def is_unsettled(one: Estimate) -> bool:
    """Whether its run is short of its width and still climbs or falls, so it may have no mean."""
    return is_short(one) and (one.reason == "unstable" or "drift" in one.warning_codes)


def needs_a_look(one: Estimate) -> bool:
    """Whether it has values, and is unfinished or carries a warning about them."""
    is_warned = any(code != "classical" for code in one.warning_codes)
    return one.n > 0 and (is_marked(one) or is_warned)


def stopped_early(one: Estimate) -> bool:
    """Whether its run ended as soon as its side of a threshold was clear, short of any width."""
    is_settled = one.reason == "side_settled" and one.verdict in ("above", "below")
    return is_settled and one.width > (one.target_width or 0.0)


def largest_step(steps: Sequence[Estimate]) -> Estimate:
    """The step at which a curve is largest in size."""
    return max(steps, key=lambda one: -1 if math.isnan(one.estimate) else abs(one.estimate))
