"""Changes to a finished result, for what the entry points know and the rule does not."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypedDict, TypeVar, Unpack, cast

from .fields import Read
from .result import Result, Results, results_of

if TYPE_CHECKING:
    from .._utils.batch import Array

R = TypeVar("R", bound=Result | Results)


class Changes(TypedDict, total=False):
    """The fields that an entry point may set."""

    name: str | None
    statistic: str
    n: int
    n_total: int
    warmup: int
    skipped: int
    seed: int | None
    error: BaseException | None


def like(result: R, rows: Iterable[Result]) -> R:
    """A result of the same shape, with these in its rows."""
    if isinstance(result, Results):
        return cast(R, Results(result._table.with_estimates(rows)))
    (only,) = rows
    return cast(R, only)


def amend(result: R, warnings: Mapping[str, str], **changes: Unpack[Changes]) -> R:
    """A result with more warnings and other fields, in each of its rows."""
    if not (warnings or changes):
        return result
    return like(result, (_amended(one, warnings, changes) for one in results_of(result)))


def amend_each(result: R, warnings: Sequence[Mapping[str, str]]) -> R:
    """A result with more warnings for each of its rows."""
    each = zip(results_of(result), warnings, strict=True)
    return like(result, (_amended(one, more, Changes()) for one, more in each))


def _amended(one: Result, warnings: Mapping[str, str], changes: Changes) -> Result:
    """A new wording replaces the one that a code had."""
    old = zip(one.warning_codes, one.warnings, strict=True)
    texts = [warnings.get(code, text) for code, text in old]
    new_codes = [code for code in warnings if code not in one.warning_codes]
    texts += [warnings[code] for code in new_codes]
    codes = (*one.warning_codes, *new_codes)
    return replace(one, warnings=tuple(texts), warning_codes=codes, **changes)


def with_skipped(result: R, rows: int) -> R:
    """A result that counts rows which never reached the rule, beside its own missing values."""
    return like(result, (replace(one, skipped=one.skipped + rows) for one in results_of(result)))


def with_values(result: R, kept: "Mapping[str, Array]") -> R:
    """A result that holds the run's observations, by column."""
    return like(result, (_holding(one, kept) for one in results_of(result)))


def _holding(one: Result, kept: "Mapping[str, Array]") -> Result:
    trace = replace(one._trace, kept=kept)
    if one.curve and trace.single_runs is None:
        trace = replace(trace, single_runs=kept.get(str(one.name)))
    return replace(one, _trace=trace)


def with_reads(result: R, reads: Sequence[Sequence[Read]]) -> R:
    """A result that says what each row read. `reads` is indexed by file and by output."""
    rows = results_of(result)
    if _is_derived(result):
        every = tuple(read for file in reads for read in file)
        return like(result, (replace(one, read=every) for one in rows))
    own = (tuple(file[place] for file in reads if file) for place in _places_of_outputs(result))
    return like(result, (replace(one, read=read) for one, read in zip(rows, own, strict=True)))


def within_unit(result: R, is_binary: Sequence[bool]) -> R:
    """A result whose intervals lie within 0 and 1, for the outputs that take just those values."""
    if not is_binary or _is_derived(result):
        return result
    rows = []
    for one, place in zip(results_of(result), _places_of_outputs(result), strict=True):
        overlaps = math.isfinite(one.width) and one.low <= 1 and one.high >= 0
        if is_binary[place] and overlaps:
            one = replace(one, low=max(one.low, 0.0), high=min(one.high, 1.0))
        rows.append(one)
    return like(result, rows)


def as_pilot(result: R) -> R:
    """A result whose forecasts are for a new run."""
    rows = results_of(result)
    return like(result, (replace(one, reason="pilot", forecast=one._trace.afresh) for one in rows))


def _is_derived(result: Result | Results) -> bool:
    """Whether its rows come from several outputs, as with a function or controls."""
    return any(one._trace.derived for one in result._table)


def _places_of_outputs(result: Result | Results) -> list[int]:
    """The place of the output that each row reads."""
    places: dict[str | None, int] = {}
    return [places.setdefault(key.output, len(places)) for key, _ in result._table.rows]
