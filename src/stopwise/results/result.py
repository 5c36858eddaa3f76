"""What a run gives back: `Result` for one estimate, and `Results` for several."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from .._utils import old_pickles
from .._utils.checks import listing, show
from .._utils.errors import InputError, require
from .._utils.keys import Key
from .base import Reportable
from .estimate import Estimate, as_json
from .fields import DONE
from .report.numbers import rounded
from .report.outline import Outline
from .table import Outputs, Row, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Outputs(Reportable):
    """What a `Result` and `Results` share."""

    @property
    def _table(self) -> Table:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each output, or for each step of a curve."""
        from .report.long_tables import every_field

        pandas = require("pandas", "pandas", "to_frame()")
        return pandas.DataFrame([every_field(one) for one in self._table])

    def table(
        self,
        *,
        outputs: Outputs = None,
        digits: int | Mapping[str, int] | None = None,
        standard_error: bool = False,
    ) -> Any:
        """A table for a paper, with a row for each estimate, its interval and its n.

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
        return PaperTable.of(sheet_of(self._table.picked(outputs), style, is_sweep=False))

    def values_frame(self) -> Any:
        """A pandas DataFrame of every observation, from a run with `keep_values=True`."""
        kept = self._table.first._trace.kept
        if kept is None:
            raise InputError("the values were not kept; run with keep_values=True")
        return require("pandas", "pandas", "values_frame()").DataFrame(kept)

    def plot(
        self,
        *,
        x: str | None = None,
        outputs: Outputs = None,
        spread: tuple[float, float] | None = None,
        ax: Any = None,
        xscale: str | None = None,
        yscale: str | None = None,
        title: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
    ) -> "Figure":
        """Draw each output's diagnostics, or each curve with its band.

        With over 12 outputs, or with your own axes, scale or labels, it draws just the estimates.

        Parameters
        ----------
        x : str, optional
            For groups from `by`: the column along the x axis.
        outputs : str, list or mapping, optional
            The outputs to draw, or a mapping from each to the label to show.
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
        from .report.overview import picture

        style = Style(
            ax=ax,
            xscale=xscale,
            yscale=yscale,
            spread=spread,
            title=title,
            xlabel=xlabel,
            ylabel=ylabel,
        )
        return picture(self._table, outputs, style, x)

    def _outline(self, page: bool) -> Outline:
        from .report.result import outline

        return outline(self._table, page)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Estimate, _Outputs):
    """An estimate with its confidence interval. Check `converged`, and read the `warnings`.

    Attributes
    ----------
    estimate, low, high, width : float
        The statistic and its interval. An end is infinite where the data supports none.
    converged : bool
        Whether the width was met, or the side of a threshold settled.
    reason : str
        Why the run ended, such as "width_reached" or "max_time".
    warnings, warning_codes : tuple of str
        Sentences, and the code of each.
    n, n_total : int
        The observations in the estimate, and all that were simulated.
    warmup, skipped : int
        Observations that were cut from the start, and that were left out as invalid or missing.
    simulated_time, warmup_time : float or None
        For `steady_state`: the time that each copy ran, and how much of it was cut. `n` then counts
        this output's own records, and `n_total` those of all outputs.
    clusters : int or None
        With clusters, their number. `n` then counts the rows.
    confidence_level, target_width : float
        This interval's own level, and the width that it had to reach.
    name, statistic : str
        The output's name, if any, and what is estimated, such as "mean" or "quantile 0.99".
    curve, at : str and float, or None
        For a step of a curve: the curve's name, and the step or time.
    basis : str or None
        What the interval mainly rests on, such as "local_runs".
    standard_error, effective_samples, r_hat : float or None
        What the central limit theorem gives, to compare with other tools; and R-hat, for chains.
    threshold, verdict : float and str, or None
        The verdict is "above", "below" or "undecided".
    to_decide : int or None
        If undecided: about how many more samples, or clusters, would decide it.
    estimates, percent, relative
        For a difference: the two systems' own estimates, the difference as a percentage of the
        second's size, and whether `estimate` itself is a fraction of the second.
    samples_saved : int or None
        How many more samples the same standard error would have needed without the controls.
    diagnostics : Diagnostics
        Rough estimates of the tail and the autocorrelation.
    forecast : Forecast or None
        If the interval is too wide, what it would take.
    read : tuple
        What was taken from each file.
    method, assume, scaling, local_runs, seed, version
        What repeats the run. Pass `seed` as `rng`.
    error : BaseException or None
        What the simulator raised. It is not in the JSON.
    """

    @property
    def _table(self) -> Table:
        return Table.of([self], self.confidence_level, joint=True)

    def __repr__(self) -> str:
        estimate, low, high = (rounded(x, self.width) for x in (self.estimate, self.low, self.high))
        name = "" if self.name is None else f" {show(self.name)}"
        what = "difference" if self.estimates else self.statistic
        state = ", ".join(filter(None, (self.verdict, self.reason, *self.warning_codes)))
        return f"<Result{name}: {what} {estimate} ({low} to {high}), n={self.n:,}; {state}>"


class Results(_Outputs, Mapping[str, Result]):
    """A `Result` for each named output, as a read-only mapping.

    For curves, `results["wait[12]"]` is one step and `results["wait"]` all the steps of that curve.

    Attributes
    ----------
    converged : bool
        Whether every output that is not exempt has met its width.
    reason, n, n_total, warnings, seed, error, simulated_time, warmup_time
        As in `Result`, for the run as a whole.
    confidence_level, joint
        The level that was asked for, and whether the intervals hold at it all together.
    """

    def __init__(self, table: Table) -> None:
        self._whole = table

    @cached_property
    def _results(self) -> dict[str, Result]:
        return {str(one.name): cast(Result, one) for one in self._table}

    @property
    def _table(self) -> Table:
        return self._whole

    def __getitem__(self, name: str) -> Result:
        """One result, or all the steps of a curve. A group such as 0.50 also answers to 0.5."""
        if name in self._results:
            return self._results[name]
        if name in self._table.curves:
            return as_either(Results(self._table.where(lambda key: key.output == name)))
        if self._table.row_noun != "output" and isinstance(name, str):
            alike = [key for key in self._results if _unpadded(key) == _unpadded(name)]
            if len(alike) == 1:
                return self._results[alike[0]]
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        names = listing(self._table.curves or self, 3)
        return f"<Results for {names}: n={self.n:,}; {self.reason}>"

    def __getstate__(self) -> dict[str, Any]:
        """Plain data and results, so that a pickle names none of the classes behind them."""
        table = self._table
        return {
            "rows": [(key._asdict(), one) for key, one in table.rows],
            "confidence_level": table.confidence_level,
            "joint": table.joint,
            "points": table.points,
            "row_noun": table.row_noun,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = old_pickles.results_as_rows(state)
        state["rows"] = tuple(Row(Key(**key), one) for key, one in state["rows"])
        self._whole = Table(**state)

    @property
    def converged(self) -> bool:
        """Whether every output that is not exempt has met its width."""
        return self.reason in DONE

    @property
    def reason(self) -> str:
        return self._table.reason

    @property
    def n(self) -> int:
        return self._table.n

    @property
    def n_total(self) -> int:
        return self._table.n_total

    @property
    def simulated_time(self) -> float | None:
        return self._table.first.simulated_time

    @property
    def warmup_time(self) -> float | None:
        return self._table.first.warmup_time

    @property
    def seed(self) -> int | None:
        return self._table.first.seed

    @property
    def error(self) -> BaseException | None:
        return self._table.first.error

    @property
    def confidence_level(self) -> float:
        return self._table.confidence_level

    @property
    def joint(self) -> bool:
        return self._table.joint

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{name}: {text}" for name, one in self.items() for text in one.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them, with each result under "outputs"."""
        fields = {name: as_json(getattr(self, name)) for name in _SHARED_FIELDS}
        return fields | {"outputs": {name: result.to_dict() for name, result in self.items()}}


_SHARED_FIELDS = (
    "converged",
    "reason",
    "n",
    "n_total",
    "confidence_level",
    "joint",
    "warnings",
    "seed",
)

if TYPE_CHECKING:

    class ResultOrResults(Result, Results):  # type: ignore[misc]
        """A `Result` for one output, or `Results` for named ones.

        Which it is shows only when the model runs, so editors offer the members of both.
        """

else:
    ResultOrResults = Result | Results


def as_either(result: Result | Results) -> ResultOrResults:
    return cast(ResultOrResults, result)


def face_of(table: Table) -> ResultOrResults:
    """A `Result` for a table's one unnamed row, and otherwise `Results`."""
    if table.rows[0].key.name is None:
        return cast(ResultOrResults, table.first)
    return as_either(Results(table))


def results_of(result: Result | Results) -> list[Result]:
    """The result of each row."""
    return list(result.values()) if isinstance(result, Results) else [result]


def _unpadded(name: str) -> str:
    """A name without the zeros that end a decimal number."""
    if re.search(r"\d\.\d*0$", name):
        return name.rstrip("0").removesuffix(".")
    return name
