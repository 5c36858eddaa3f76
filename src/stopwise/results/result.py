"""What a run gives back."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar, Unpack, cast

from .._utils.batch import Array
from .._utils.errors import InputError, require
from ..stats.diagnostics.records import Diagnostics, Forecast
from .base import Heading, Reportable
from .record import Read, Record, Records, Trace, outputs_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Diagnostics", "Forecast", "Result", "Results", "Trace"]  # Pickles look for them here.


class _Outputs(Reportable):
    """What a `Result` and `Results` share."""

    @property
    def _whole(self) -> "Result | Results":
        return cast("Result | Results", self)

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each output."""
        pandas = require("pandas", "pandas", "to_frame()")
        return pandas.DataFrame([_flat(result) for result in results_of(self._whole)])

    def values_frame(self) -> Any:
        """A pandas DataFrame of every observation, from a run with `keep_values=True`."""
        kept = results_of(self._whole)[0]._trace.kept
        if kept is None:
            raise InputError("the values were not kept; run with keep_values=True")
        return require("pandas", "pandas", "values_frame()").DataFrame(kept)

    def plot(self) -> "Figure":
        """A Matplotlib figure: the trace, the estimate, the width, the local runs and the tail."""
        from .report.plot import figure

        return figure(self._whole, managed=True)

    def _page(self, heading: Heading) -> str:
        from .report.html import page

        return page(self._whole, heading)

    def __str__(self) -> str:
        from .report.text import describe

        return describe(self._whole)

    def _repr_html_(self) -> str:
        from .report.html import fragment

        return fragment(self._whole)


@dataclass(frozen=True, kw_only=True)
class Result(_Outputs, Record):
    """The interval [low, high] for one statistic. docs/reference.md describes every field."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them: infinite ends and a missing estimate are None."""
        return {name: plain(getattr(self, name)) for name in _KEYS}


_KEYS = [f.name for f in dataclasses.fields(Result) if f.repr]
_KEYS.insert(3, "width")


class Results(_Outputs, Records[Result]):
    """The results for several named outputs: a read-only mapping, with the run's overall state."""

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

R = TypeVar("R", bound=Result | Results)


results_of: Callable[[Result | Results], list[Result]] = outputs_of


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


def with_values(result: R, kept: Mapping[str, Array]) -> R:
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
        if unit and math.isfinite(one.width):
            outputs[index] = dataclasses.replace(
                one, low=max(one.low, 0.0), high=min(one.high, 1.0)
            )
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
        return cast(R, Results(outputs, *shared))
    return cast(R, outputs[0])


def plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _flat(result: Result) -> dict[str, object]:
    row = {
        key: getattr(result, key) for key in _KEYS if key not in ("diagnostics", "forecast", "read")
    }
    forecast = {
        f"forecast_{end}": getattr(result.forecast, end, None) for end in ("low", "likely", "high")
    }
    return row | dataclasses.asdict(result.diagnostics) | forecast
