"""What `select` gives back."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._utils.checks import show
from .._utils.errors import require
from .._utils.version import __version__
from .base import Reportable
from .report.outline import Outline
from .result import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
class Selection(Reportable):
    """The best of several systems. If it has not `converged`, `best` is only the leader so far.

    Attributes
    ----------
    best
        The name of the system that was chosen.
    systems : mapping
        For each name: its `estimate`, `n`, `status`, `warnings` and `warning_codes`, and how much
        worse it is than the best: `gap`, from `gap_low` to `gap_high`. `selection[name]` gives one.
    contenders : tuple
        The systems that could still be best.
    converged, reason, n_total, warnings, seed, version, error
        As in `Result`. The reason for success is "selected".
    goal, tolerance, confidence_level, statistic, output, assume, method
        What was asked.
    """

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

    def __repr__(self) -> str:
        state = "is best" if self.converged else "leads"
        return f"<Selection: {show(self.best)} {state} of {len(self.systems):,}; {self.reason}>"

    def __getitem__(self, name: Any) -> System:
        return self.systems[name]

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them. Names become text, and infinite ends None."""
        fields = {f.name: plain(getattr(self, f.name)) for f in dataclasses.fields(self) if f.repr}
        return fields | {
            "best": str(self.best),
            "contenders": list(map(str, self.contenders)),
            "systems": {str(name): plain(one) for name, one in self.systems.items()},
        }

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each system."""
        rows = [{"name": name} | dataclasses.asdict(one) for name, one in self.systems.items()]
        return require("pandas", "pandas", "to_frame()").DataFrame(rows)

    def plot(self) -> "Figure":
        """A Matplotlib figure of each system's gap and samples."""
        from .report.selection import figure

        return figure(self, managed=True)

    def _outline(self, page: bool) -> Outline:
        from .report.selection import outline

        return outline(self, page)
