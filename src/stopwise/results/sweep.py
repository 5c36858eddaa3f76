"""What `sweep` gives back."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._utils.checks import listing, printable
from .._utils.errors import InputError, require
from .._utils.version import __version__
from .base import Reportable
from .fields import DONE
from .points import SCENARIO, Plain, Point, heading_of, matching, title_of, told_apart
from .report.outline import Outline
from .result import Result, ResultOrResults, by_curve, results_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


FAILED = ("simulator_failed", "bad_value")
_GRAVEST = ("running", "interrupted", *FAILED, "max_time")
"""A sweep has the first of these reasons that any point has."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Reportable):
    """A result for each scenario. Iterating gives pairs of a point and its result.

    Attributes
    ----------
    points, results : tuple
        Each scenario's parameters, and its `Result` or `Results`.
    baseline : mapping or None
        The point that was subtracted from the others.
    differences : Sweep or None
        With a baseline: each other scenario minus the baseline, with a `verdict` and a `percent`.
    converged : bool
        Whether every scenario and every difference has met its width.
    reason : str
        The gravest of the scenarios' reasons.
    n_total, warnings, confidence_level, joint, equal_n, seed, version
        For the sweep as a whole.
    seconds_left : float or None
        While it runs, a forecast.
    """

    points: tuple[Point, ...]
    results: tuple[ResultOrResults, ...]
    confidence_level: float
    joint: bool
    seed: int | None
    version: str = __version__
    seconds_left: float | None = field(default=None, compare=False)
    """While it runs, a forecast."""
    equal_n: bool = False
    baseline: Point | None = None
    differences: "Sweep | None" = None
    """With a baseline: each other point less the baseline."""

    def _against(self, baseline: int, differences: Iterable[ResultOrResults]) -> "Sweep":
        whole = replace(self, baseline=self.points[baseline])
        others = tuple(point for k, point in enumerate(self.points) if k != baseline)
        return replace(whole, differences=replace(whole, points=others, results=tuple(differences)))

    @property
    def _is_differences(self) -> bool:
        return self.baseline is not None and self.differences is None

    @property
    def _every_result(self) -> tuple[ResultOrResults, ...]:
        return self.results + (self.differences.results if self.differences else ())

    @property
    def reason(self) -> str:
        reasons = dict.fromkeys(result.reason for result in self._every_result)
        short = (x for x in (*_GRAVEST, *reasons) if x in reasons and x not in DONE)
        return next(short, next(iter(reasons)))

    @property
    def converged(self) -> bool:
        """Whether every point has, and every difference."""
        return self.reason in DONE

    @property
    def n_total(self) -> int:
        return sum(result.n_total for result in self.results)

    @property
    def warnings(self) -> tuple[str, ...]:
        each = zip(self._titles, self.results, strict=True)
        own = tuple(f"{title}: {text}" for title, result in each for text in result.warnings)
        more = self.differences.warnings if self.differences else ()
        return own + tuple(f"the difference of {text}" for text in more)

    @cached_property
    def _columns(self) -> dict[str, list[Plain]]:
        """Each parameter's values as a table holds them. None where a point lacks it."""
        names = dict.fromkeys(name for point in self.points for name in point)
        return {name: told_apart([point.get(name) for point in self.points]) for name in names}

    @cached_property
    def _titles(self) -> list[str]:
        return [
            title_of({name: self._columns[name][k] for name in point})
            for k, point in enumerate(self.points)
        ]

    @cached_property
    def _headings(self) -> list[str]:
        """A point's name, if that tells it from the others, or the parameters that do."""
        names = [heading_of(point) for point in self.points]
        return names if len(set(names)) == len(names) else self._titles

    @cached_property
    def _outputs(self) -> dict[str, list[Result | None]]:
        """Each output at each point. A point without values stands in for all of them."""
        by_name = [{name_of(one): one for one in results_of(x)} for x in self.results]
        empty = [next(iter(x.values())) if _is_empty(x) else None for x in by_name]
        names = dict.fromkeys(name for x in by_name if not _is_empty(x) for name in x) or by_name[0]
        return {
            name: [x.get(name, blank) for x, blank in zip(by_name, empty, strict=True)]
            for name in names
        }

    @cached_property
    def _curves(self) -> dict[str, list[list[Result]]]:
        """The steps of each curve at each point. Empty if the outputs are no curves."""
        each = [by_curve(results_of(result)) for result in self.results]
        names = dict.fromkeys(name for curves in each for name in curves)
        return {name: [curves.get(name, []) for curves in each] for name in names}

    def __repr__(self) -> str:
        what = "differences" if self._is_differences else "scenarios"
        base = f", baseline {heading_of(self.baseline)}" if self.baseline else ""
        outputs = listing(self._curves or self._outputs, 3)
        return printable(f"<Sweep of {len(self):,} {what}{base}: {outputs}; {self.reason}>")

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[tuple[Point, ResultOrResults]]:
        return zip(self.points, self.results, strict=True)

    def at(self, name: object = None, /, **parameters: object) -> ResultOrResults:
        """The result of the one scenario that has this name, or these values."""
        parameters |= {} if name is None else {SCENARIO: name}
        found = matching(self.points, parameters)
        if len(found) != 1:
            raise InputError(
                f"{len(found) or 'no'} scenarios have {title_of(parameters)!r}; name one of "
                + listing(self._titles, 8)
            )
        return self.results[found[0]]

    def to_dict(self) -> dict[str, Any]:
        """As JSON holds it. A parameter that is neither a number nor a text becomes text."""
        keys = ("converged", "reason", "n_total", "confidence_level", "joint", "seed", "version")
        points = [
            {"parameters": {name: self._columns[name][k] for name in point}, **result.to_dict()}
            for k, (point, result) in enumerate(self)
        ]
        fields = {key: getattr(self, key) for key in keys}
        fields |= {"warnings": list(self.warnings), "points": points}
        if self.baseline is not None:
            fields["baseline"] = {name: told_apart([x])[0] for name, x in self.baseline.items()}
        return fields | ({"differences": self.differences.to_dict()} if self.differences else {})

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each point and output."""
        from .report.sweep_rows import estimates

        return require("pandas", "pandas", "to_frame()").DataFrame(estimates(self))

    def to_csv(self, path: str | os.PathLike[str], *, bom: bool = False) -> None:
        """Write the rows of `to_frame()`: as CSV, or as .tsv, .xlsx or .parquet by the name.

        With `bom`, a CSV starts with the byte-order mark that Excel needs for non-ASCII text.
        """
        from .report import sweep_rows

        sweep_rows.write(self, Path(path), bom)

    def table(self) -> Any:
        """A pandas DataFrame for a paper, with outputs as rows and scenarios as columns.

        Each cell is an estimate with its interval, rounded by its precision. Any differences from
        a baseline follow, and * marks what fell short of its width. `to_latex()` escapes the text.
        """
        require("pandas", "pandas", "table()")
        from .report.paper_table import PaperTable
        from .report.sweep_rows import for_a_paper

        columns = for_a_paper(self)
        return PaperTable(columns, index=columns.pop("output"))

    def values_frame(self) -> Any:
        """A pandas DataFrame of every observation, from a sweep with `keep_values=True`."""
        from .report.sweep_rows import observations

        if not (columns := observations(self)):
            raise InputError("the values were not kept; sweep with keep_values=True")
        return require("pandas", "pandas", "values_frame()").DataFrame(columns)

    def plot(
        self,
        x: str | None = None,
        *,
        outputs: str | Iterable[str] | None = None,
        kind: str | None = None,
        ax: Any = None,
        yscale: str | None = None,
        title: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
    ) -> "Figure":
        """Draw a panel for each output. A point that fell short of its width is marked.

        Parameters
        ----------
        x : str, optional
            The parameter along the x axis. By default, the first number that varies.
        kind : {"line", "forest", "heatmap"}, optional
            Lines with bands; a row for each scenario, which is the default for differences and
            for named scenarios; or a grid of two parameters.
        outputs : str or list of str, optional
            The outputs to draw. By default, all.
        ax : Axes or list of Axes, optional
            Your own axes to draw in, one for each output.
        yscale : {"linear", "log", "symlog", "logit"}, optional
            The scale of the values. A rate that spans decades is on a log scale by default.
        title, xlabel, ylabel : str, optional
            Your own labels.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .report.canvas import Style
        from .report.sweep_plot import figure

        names = [outputs] if isinstance(outputs, str) else outputs and list(outputs)
        return figure(self, x, names, kind, True, Style(ax, yscale, title, xlabel, ylabel))

    def _outline(self, page: bool) -> Outline:
        from .report import sweep, sweep_page

        return (sweep_page if page else sweep).outline(self)


def _is_empty(outputs: Mapping[str, Result]) -> bool:
    return all(one.name is None and not one.n for one in outputs.values())


def name_of(output: Result) -> str:
    return output.statistic if output.name is None else output.name
