"""What `sweep` gives back."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._utils.checks import listing, printable
from .._utils.errors import InputError, require
from .._utils.version import __version__
from .base import Reportable
from .baseline import Comparisons
from .fields import DONE
from .points import SCENARIO, Point, heading_of, matching, title_of, told_apart
from .report.outline import Outline
from .result import ResultOrResults
from .table import Outputs, Row, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Reportable):
    """A result for each scenario. Iterating gives pairs of a point and its result.

    Attributes
    ----------
    points, results : tuple
        Each scenario's parameters, and its `Result` or `Results`.
    baseline : mapping or None
        The point that was subtracted from the others. If there is one at each level of some
        parameters, the values that they share.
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
    equal_n: bool = False
    baseline: Point | None = None
    differences: "Sweep | None" = None

    _subtracted: tuple[Point, ...] = ()
    """For differences from several baselines: the one of each point."""

    def _against(self, plan: Comparisons, differences: Iterable[ResultOrResults]) -> "Sweep":
        """A copy with a baseline, and each other scenario's difference from it."""
        whole = replace(self, baseline=plan.shared)
        others = replace(
            whole,
            points=tuple(self.points[place] for place in plan.baselines),
            results=tuple(differences),
            _subtracted=tuple(self.points[place] for place in plan.baselines.values()),
        )
        return replace(whole, differences=others)

    @property
    def _baselines(self) -> Sequence[Point | None]:
        """The point that was subtracted from each of its own results, if any."""
        if self.differences:
            return [None] * len(self)
        return self._subtracted or [self.baseline] * len(self)

    @cached_property
    def _table(self) -> Table:
        """The table of its rows, and of those of its differences."""
        every = (*self.points, *(point for point in self._baselines if point is not None))
        points = tuple({id(point): point for point in every}.values())
        rows = self._rows_in(points)
        if self.differences:
            rows += self.differences._rows_in(points)
        return Table(
            rows=tuple(rows),
            confidence_level=self.confidence_level,
            joint=self.joint,
            points=points,
            baseline=self.baseline,
            seed=self.seed,
            version=self.version,
            equal_n=self.equal_n,
        )

    def _rows_in(self, points: tuple[Point, ...]) -> list[Row]:
        """The rows of its results, with keys that give places among these points."""
        places = {id(point): place for place, point in enumerate(points)}
        return [
            Row(key._replace(scenario=places[id(point)], baseline=places.get(id(baseline))), one)
            for (point, result), baseline in zip(self, self._baselines, strict=True)
            for key, one in result._table.rows
        ]

    @property
    def _main(self) -> Table:
        """The rows of its own `results`."""
        return self._table.parts[0]

    def __getstate__(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    @property
    def reason(self) -> str:
        return self._table.gravest_reason

    @property
    def converged(self) -> bool:
        """Whether every scenario has met its width, and every difference."""
        return self.reason in DONE

    @property
    def n_total(self) -> int:
        return self._table.n_total

    @property
    def warnings(self) -> tuple[str, ...]:
        each = zip(self._main.titles, self.results, strict=True)
        texts = [f"{title}: {text}" for title, result in each for text in result.warnings]
        if self.differences:
            texts += [f"the difference of {text}" for text in self.differences.warnings]
        return tuple(texts)

    def __repr__(self) -> str:
        what = "differences" if self._table.is_differences else "scenarios"
        base = f", baseline {heading_of(self.baseline)}" if self.baseline else ""
        outputs = listing(self._main.curves or self._main.by_name, 3)
        return printable(f"<Sweep of {len(self):,} {what}{base}: {outputs}; {self.reason}>")

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[tuple[Point, ResultOrResults]]:
        return zip(self.points, self.results, strict=True)

    def at(self, name: object = None, /, **parameters: object) -> ResultOrResults:
        """The result of the one scenario that has this name, or these values."""
        if name is not None:
            parameters[SCENARIO] = name
        found = matching(self.points, parameters)
        if len(found) != 1:
            raise InputError(
                f"{len(found) or 'no'} scenarios have {title_of(parameters)!r}; name one of "
                + listing(self._main.titles, 8)
            )
        return self.results[found[0]]

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them. A parameter that is no number or text becomes text."""
        names = ("converged", "reason", "n_total", "confidence_level", "joint", "seed", "version")
        found = {name: getattr(self, name) for name in names}
        found["warnings"] = list(self.warnings)
        found["points"] = [
            {"parameters": parameters, **result.to_dict()}
            for parameters, result in zip(self._main.parameters, self.results, strict=True)
        ]
        if self.baseline is not None:
            found["baseline"] = _as_plain(self.baseline)
        if len(self._table.baselines) > 1:
            for entry, baseline in zip(found["points"], self._subtracted, strict=False):
                entry["baseline"] = _as_plain(baseline)
        if self.differences:
            found["differences"] = self.differences.to_dict()
        return found

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each point and output."""
        from .report.long_tables import estimates

        return require("pandas", "pandas", "to_frame()").DataFrame(estimates(self._table))

    def to_csv(self, path: str | os.PathLike[str], *, bom: bool = False) -> None:
        """Write the rows of `to_frame()`: as CSV, or as .tsv, .xlsx or .parquet by the name.

        With `bom`, a CSV starts with the byte-order mark that Excel needs for non-ASCII text.
        """
        from .report import long_tables

        long_tables.write(self._table, Path(path), bom)

    def table(
        self,
        *,
        outputs: Outputs = None,
        digits: int | Mapping[str, int] | None = None,
        standard_error: bool = False,
    ) -> Any:
        """A table for a paper, with outputs as rows and scenarios as columns.

        Each cell is an estimate with its interval. Any differences from a baseline follow, and the
        last row has n.

        Parameters
        ----------
        outputs : str, list or mapping, optional
            The outputs to show, or a mapping from each to its label.
        digits : int or mapping, optional
            Decimal places, for all outputs or by label. By default the intervals decide.
        standard_error : bool
            Add the Monte Carlo standard error. Unlike the interval, it assumes ordinary output.

        Returns
        -------
        pandas.DataFrame
            It prints with a note on what its cells are, which is `attrs["note"]`. `to_latex()`
            escapes the text, and keeps the note.
        """
        require("pandas", "pandas", "table()")
        from .report.for_a_paper import CellFormat, sheet_of
        from .report.paper_table import PaperTable

        style = CellFormat(digits=digits, standard_error=standard_error)
        return PaperTable.of(sheet_of(self._table.picked(outputs), style, is_sweep=True))

    def values_frame(self) -> Any:
        """A pandas DataFrame of every observation, from a sweep with `keep_values=True`."""
        from .report.long_tables import observations

        columns = observations(self._table)
        if not columns:
            raise InputError("the values were not kept; sweep with keep_values=True")
        return require("pandas", "pandas", "values_frame()").DataFrame(columns)

    def plot(
        self,
        x: str | None = None,
        *,
        outputs: Outputs = None,
        spread: tuple[float, float] | None = None,
        kind: str | None = None,
        ax: Any = None,
        xscale: str | None = None,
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
        kind : str, optional
            "line" for lines with bands, "heatmap" for a grid of two parameters, or "forest" for a
            row for each scenario. That is the default for differences and for named scenarios.
        outputs : str, list or mapping, optional
            The outputs to draw, or a mapping from each to the label to show. By default all,
            or 24 if there are more.
        spread : pair of float, optional
            For curves: also draw these quantiles of the single runs, such as (0.05, 0.95).
        ax : Axes or list of Axes, optional
            Your own axes to draw in, one for each output.
        xscale, yscale : str, optional
            "linear", "log", "symlog" or "logit". By default, rates that span decades and
            parameters that rise by factors are on a log scale.
        title, xlabel, ylabel : str, optional
            Your own labels.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .report.canvas import Style
        from .report.sweep_plot import figure

        style = Style(
            ax=ax,
            xscale=xscale,
            yscale=yscale,
            spread=spread,
            title=title,
            xlabel=xlabel,
            ylabel=ylabel,
        )
        return figure(self._main, style, managed=True, outputs=outputs, x=x, kind=kind)

    def _outline(self, page: bool) -> Outline:
        from .report import sweep, sweep_page

        return (sweep_page if page else sweep).outline(self._table)


def _as_plain(point: Point) -> dict[str, object]:
    return {name: told_apart([value])[0] for name, value in point.items()}
