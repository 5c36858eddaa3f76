"""What `sweep` gives back."""

import math
import numbers
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._utils.checks import listing
from .._utils.errors import InputError, require
from .base import Heading, Reportable
from .result import ResultOrResults
from .sweep_record import Point, SweepRecord, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Sweep(Reportable, SweepRecord):
    """A result for each point. Iterating gives pairs of the two. See docs/sweeps.md."""

    results: tuple[ResultOrResults, ...]

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[tuple[Point, ResultOrResults]]:
        return zip(self.points, self.results, strict=True)

    def at(self, /, **parameters: object) -> ResultOrResults:
        """The result of the one point that has these values."""
        found = [
            result
            for point, result in self
            if all(name in point and _same(point[name], x) for name, x in parameters.items())
        ]
        if len(found) != 1:
            raise InputError(
                f"{len(found) or 'no'} points have {title_of(parameters)!r}; name one of "
                + listing(self._titles, 8)
            )
        return found[0]

    def to_dict(self) -> dict[str, Any]:
        """As JSON holds it. A parameter that is neither a number nor a text becomes text."""
        keys = ("converged", "reason", "n_total", "confidence_level", "joint", "seed", "version")
        points = [
            {"parameters": {name: self._columns[name][k] for name in point}, **result.to_dict()}
            for k, (point, result) in enumerate(self)
        ]
        fields = {key: getattr(self, key) for key in keys}
        return fields | {"warnings": list(self.warnings), "points": points}

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each point and output."""
        from .report.sweep_rows import estimates

        return require("pandas", "pandas", "to_frame()").DataFrame(estimates(self))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the rows of `to_frame()`: as CSV, or as .tsv, .xlsx or .parquet by the name."""
        from .report import sweep_rows
        from .report import table_files as values

        values.write(Path(path), sweep_rows.estimates(self))

    def values_frame(self) -> Any:
        """A pandas DataFrame of every observation, from a sweep with `keep_values=True`."""
        from .report.sweep_rows import observations

        if not (columns := observations(self)):
            raise InputError("the values were not kept; sweep with keep_values=True")
        return require("pandas", "pandas", "values_frame()").DataFrame(columns)

    def plot(self, x: str | None = None, *, outputs: str | Iterable[str] | None = None) -> "Figure":
        """A Matplotlib figure with a panel for each output: curves over `x`, with their bands.

        The other parameters make the lines. By default `x` is the first number that varies.
        """
        from .report.sweep_plot import figure

        return figure(self, x, [outputs] if isinstance(outputs, str) else outputs, managed=True)

    def _page(self, heading: Heading) -> str:
        from .report.sweep_page import page

        return page(self, heading)

    def __str__(self) -> str:
        from .report.sweep import describe

        return describe(self)

    def _repr_html_(self) -> str:
        from .report.sweep_page import fragment

        return fragment(self)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, float | int) and isinstance(b, numbers.Real) and float in (type(a), type(b)):
        return math.isclose(a, b, rel_tol=1e-12)
    equal: Any = a is b or a == b
    return bool(equal.all() if hasattr(equal, "all") else equal)
