"""What `select` gives back."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._utils.checks import show
from .._utils.errors import require
from .base import Reportable
from .estimate import as_json
from .points import Parameters
from .ranking import Ranking
from .ranking import System as System
from .report.outline import Outline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Selection(Ranking, Reportable):
    """The best of several systems. If it has not `converged`, `best` is only the leader so far.

    Attributes
    ----------
    best
        The name of the system that was chosen. From a grid, a dictionary of its parameters.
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

    def __repr__(self) -> str:
        state = "is best" if self.converged else "leads"
        return f"<Selection: {show(self.best)} {state} of {len(self.systems):,}; {self.reason}>"

    def __getitem__(self, name: Any) -> System:
        """One system, by its name or its parameters, or by either as text."""
        if isinstance(name, Mapping):
            name = Parameters(name)
        if name in self.systems:
            return self.systems[name]
        return {str(key): one for key, one in self.systems.items()}[name]

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them. Names become text, and infinite ends None."""
        fields = {
            f.name: as_json(getattr(self, f.name)) for f in dataclasses.fields(self) if f.repr
        }
        return fields | {
            "best": str(self.best),
            "contenders": list(map(str, self.contenders)),
            "systems": {str(name): as_json(one) for name, one in self.systems.items()},
        }

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each system."""
        rows = [_as_columns(name) | dataclasses.asdict(one) for name, one in self.systems.items()]
        return require("pandas", "pandas", "to_frame()").DataFrame(rows)

    def plot(self) -> "Figure":
        """A Matplotlib figure of each system's gap and samples."""
        from .report.selection import figure

        return figure(self, managed=True)

    def _outline(self, page: bool) -> Outline:
        from .report.selection import outline

        return outline(self, page)


def _as_columns(name: object) -> dict[str, object]:
    """A system's name, and for a point of a grid its parameters too."""
    if not isinstance(name, Parameters):
        return {"name": name}
    taken = {"name", *(field.name for field in dataclasses.fields(System))}
    own = {f"parameter_{key}" if key in taken else key: value for key, value in name.items()}
    return {"name": str(name)} | own
