"""How the systems of a selection stand."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._utils.version import __version__


@dataclass(frozen=True, kw_only=True)
class System:
    """One system of a `Selection`. Its gap is how much worse it is than the one named."""

    estimate: float
    n: int
    gap: float
    gap_low: float
    gap_high: float
    status: str
    warnings: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False)
class Ranking:
    """The standing of each system. `Selection` is its public face, and describes its fields."""

    best: Any
    converged: bool
    reason: str
    contenders: tuple[Any, ...]
    n_total: int
    goal: str
    tolerance: float
    confidence_level: float
    statistic: str
    output: str | None = None
    assume: str | None = None
    method: str = "default"
    warnings: tuple[str, ...]
    seed: int | None
    version: str = __version__
    systems: Mapping[Any, System]
    error: BaseException | None = field(default=None, compare=False, repr=False)
    _prolonged_by_jumps: bool = field(default=False, compare=False, repr=False)
