"""What a run gives back."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, Unpack, cast

from .._utils.checks import listing, show
from .._utils.errors import InputError, require
from .._utils.version import __version__
from ..stats.diagnostics.records import Diagnostics, Forecast
from .base import Reportable
from .fields import DONE, Read, Trace
from .points import Point
from .report.outline import Outline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._utils.batch import Array


class _Outputs(Reportable):
    """What a `Result` and `Results` share."""

    @property
    def _whole(self) -> "Result | Results":
        return cast("Result | Results", self)

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each output, or for each step of a curve."""
        pandas = require("pandas", "pandas", "to_frame()")
        return pandas.DataFrame([_flat(result) for result in results_of(self._whole)])

    def values_frame(self) -> Any:
        """A pandas DataFrame of every observation, from a run with `keep_values=True`."""
        kept = results_of(self._whole)[0]._trace.kept
        if kept is None:
            raise InputError("the values were not kept; run with keep_values=True")
        return require("pandas", "pandas", "values_frame()").DataFrame(kept)

    def plot(
        self,
        *,
        outputs: str | Iterable[str] | None = None,
        ax: Any = None,
        yscale: str | None = None,
        title: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
    ) -> "Figure":
        """Draw each output's diagnostics, or each curve with its band.

        With over 12 outputs, or with your own axes, scale or labels, it draws just the estimates.

        Parameters
        ----------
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
        from .report.overview import picture

        names = [outputs] if isinstance(outputs, str) else list(outputs or ())
        return picture(self._whole, names, Style(ax, yscale, title, xlabel, ylabel))

    def _outline(self, page: bool) -> Outline:
        from .report.result import outline

        return outline(self._whole, page)


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(_Outputs):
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
    error: BaseException | None = field(default=None, compare=False, repr=False)
    _trace: Trace = field(default=Trace(), compare=False, repr=False)

    def __repr__(self) -> str:
        from .report.numbers import rounded

        estimate, low, high = (rounded(x, self.width) for x in (self.estimate, self.low, self.high))
        name = "" if self.name is None else f" {show(self.name)}"
        what = "difference" if self.estimates else self.statistic
        state = ", ".join(filter(None, (self.verdict, self.reason, *self.warning_codes)))
        return f"<Result{name}: {what} {estimate} ({low} to {high}), n={self.n:,}; {state}>"

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def percent(self) -> float | None:
        """For a difference: its estimate as a percentage of the size of the second system's."""
        if not (self.estimates and self.estimates[1]):
            return None
        return 100 * (self.estimates[0] - self.estimates[1]) / abs(self.estimates[1])

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them: infinite ends and a missing estimate are None."""
        return {name: plain(getattr(self, name)) for name in _KEYS}


_KEYS = [f.name for f in dataclasses.fields(Result) if f.repr]
_KEYS.insert(3, "width")
_KEYS.append("percent")


class Results(_Outputs, Mapping[str, Result]):
    """A `Result` for each named output, as a read-only mapping.

    For curves, `results["wait[12]"]` is one step and `results["wait"]` all the steps of that curve.

    Attributes
    ----------
    converged : bool
        Whether every output that is not exempt has met its width.
    reason, n, n_total, warnings, seed, error
        As in `Result`, for the run as a whole.
    confidence_level, joint
        The level that was asked for, and whether the intervals hold at it all together.
    """

    _groups, _heading = 1, "output"
    _points: tuple[Point, ...] = ()

    def __init__(
        self,
        results: list[Result],
        confidence_level: float,
        joint: bool,
        groups: int = 1,
        heading: str = "output",
        points: tuple[Point, ...] = (),
    ) -> None:
        """The results come from `groups` sets of observations, equally many from each.

        `points` has the labels of each.
        """
        self._results = {str(result.name): result for result in results}
        self._level, self._joint = confidence_level, joint
        self._groups, self._heading, self._points = groups, heading, points

    def __getitem__(self, name: str) -> Result:
        """A group such as 0.50 also answers to 0.5, and a curve's name gives all its steps."""
        if name not in self._results and (steps := self._curves.get(name)):
            return as_either(Results(steps, self._level, self._joint))
        if name not in self._results and self._heading != "output" and isinstance(name, str):
            alike = [key for key in self._results if _unpadded(key) == _unpadded(name)]
            name = alike[0] if len(alike) == 1 else name
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<Results for {listing(self._curves or self, 3)}: n={self.n:,}; {self.reason}>"

    @property
    def _curves(self) -> dict[str, list[Result]]:
        return by_curve(self._results.values())

    @property
    def _first(self) -> Result:
        return next(iter(self.values()))

    @property
    def _one_of_each_group(self) -> list[Result]:
        return list(self.values())[:: len(self) // self._groups]

    @property
    def converged(self) -> bool:
        """Whether every output that is not exempt has met its width."""
        return self.reason in DONE

    @property
    def reason(self) -> str:
        asked = (x for x in self.values() if x.target_width is not None or x.threshold is not None)
        short = (x for x in asked if x.reason not in DONE)
        reached = (x for x in self.values() if x.reason in DONE)
        return (next(short, None) or next(reached, self._first)).reason

    @property
    def n(self) -> int:
        counts, size = [one.n for one in self.values()], len(self) // self._groups
        return sum(max(counts[k : k + size]) for k in range(0, len(self), size))

    @property
    def n_total(self) -> int:
        return sum(one.n_total for one in self._one_of_each_group)

    @property
    def seed(self) -> int | None:
        return self._first.seed

    @property
    def error(self) -> BaseException | None:
        return self._first.error

    @property
    def confidence_level(self) -> float:
        return self._level

    @property
    def joint(self) -> bool:
        return self._joint

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{name}: {text}" for name, one in self.items() for text in one.warnings)

    def to_dict(self) -> dict[str, Any]:
        keys = (
            "converged",
            "reason",
            "n",
            "n_total",
            "confidence_level",
            "joint",
            "warnings",
            "seed",
        )
        outputs = {name: result.to_dict() for name, result in self.items()}
        return {key: plain(getattr(self, key)) for key in keys} | {"outputs": outputs}


if TYPE_CHECKING:

    class ResultOrResults(Result, Results):  # type: ignore[misc]
        """A `Result` for one output, or `Results` for named ones.

        Which it is shows only when the model runs, so editors offer the members of both.
        """

else:
    ResultOrResults = Result | Results

Outputs = Result | Results
R = TypeVar("R", bound=Result | Results)


def results_of(result: Result | Results) -> list[Result]:
    """The result for each output."""
    return list(result.values()) if isinstance(result, Results) else [result]


def by_curve(outputs: Iterable[Result]) -> dict[str, list[Result]]:
    """The steps of each curve. Empty if these are no curves."""
    found: dict[str, list[Result]] = {}
    for one in outputs:
        if one.curve is not None:
            found.setdefault(one.curve, []).append(one)
    return found


def largest_step(steps: Sequence[Result]) -> Result:
    """The step at which a curve is largest in size."""
    return max(steps, key=lambda one: -1 if math.isnan(one.estimate) else abs(one.estimate))


def as_either(result: Result | Results) -> ResultOrResults:
    return cast(ResultOrResults, result)


def with_reads(result: R, reads: Sequence[Sequence[Read]]) -> R:
    """`reads` is by file and column. Each column may have several statistics."""
    outputs = results_of(result)
    for k, one in enumerate(outputs):
        own = tuple(file[k * len(file) // len(outputs)] for file in reads if file)
        if any(x._trace.derived for x in outputs):
            own = tuple(read for file in reads for read in file)
        outputs[k] = dataclasses.replace(one, read=own)
    return like(result, outputs)


class Changes(TypedDict, total=False):
    """The fields that the ways in know, and the rule does not."""

    name: str | None
    n: int
    n_total: int
    warmup: int
    skipped: int
    seed: int | None
    error: BaseException | None


def amend(result: R, warnings: Mapping[str, str], **changes: Unpack[Changes]) -> R:
    """A result with more warnings and other fields, on each of its outputs."""
    return amend_each(result, [warnings] * len(results_of(result)), **changes)


def amend_each(result: R, warnings: Sequence[Mapping[str, str]], **changes: Unpack[Changes]) -> R:
    """The same, with warnings for each output."""
    amended = []
    for one, more in zip(results_of(result), warnings, strict=True):
        new = tuple(code for code in more if code not in one.warning_codes)
        old = zip(one.warning_codes, one.warnings, strict=True)
        texts = (*(more.get(code, text) for code, text in old), *(more[code] for code in new))
        codes = one.warning_codes + new
        amended.append(dataclasses.replace(one, warnings=texts, warning_codes=codes, **changes))
    return like(result, amended)


def with_skipped(result: R, rows: int) -> R:
    """With rows that never reached the rule, beside each output's own missing values."""
    return like(
        result, [dataclasses.replace(x, skipped=x.skipped + rows) for x in results_of(result)]
    )


def with_values(result: R, kept: "Mapping[str, Array]") -> R:
    outputs = [
        dataclasses.replace(one, _trace=dataclasses.replace(one._trace, kept=kept))
        for one in results_of(result)
    ]
    return like(result, outputs)


def within_unit(result: R, binary: Sequence[bool]) -> R:
    """The outputs whose values are all 0 or 1 have their intervals kept within those."""
    outputs = results_of(result)
    for index, one in enumerate(outputs if binary else ()):
        unit = binary[index * len(binary) // len(outputs)] and not any(
            x._trace.derived for x in outputs
        )
        if unit and math.isfinite(one.width) and one.low <= 1 and one.high >= 0:
            low, high = max(one.low, 0.0), min(one.high, 1.0)
            outputs[index] = dataclasses.replace(one, low=low, high=high)
    return like(result, outputs)


def as_pilot(result: R) -> R:
    """A result whose forecasts are for a new run."""
    pilots = [
        dataclasses.replace(one, reason="pilot", forecast=one._trace.afresh)
        for one in results_of(result)
    ]
    return like(result, pilots)


def like(result: R, outputs: list[Result]) -> R:
    if isinstance(result, Results):
        shared = (result.confidence_level, result.joint, result._groups, result._heading)
        return cast(R, Results(outputs, *shared, result._points))
    return cast(R, outputs[0])


def plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _unpadded(name: str) -> str:
    return name.rstrip("0").removesuffix(".") if re.search(r"\d\.\d*0$", name) else name


def _flat(result: Result) -> dict[str, object]:
    row = {
        key: getattr(result, key) for key in _KEYS if key not in ("diagnostics", "forecast", "read")
    }
    if row.pop("curve") is None:
        del row["at"]
    else:
        row = {"output": result.curve, "at": result.at} | row | {"name": result.curve}
    forecast = {
        f"forecast_{end}": getattr(result.forecast, end, None) for end in ("low", "likely", "high")
    }
    return row | dataclasses.asdict(result.diagnostics) | forecast
