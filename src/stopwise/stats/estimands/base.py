"""The protocol, and the statistics that a user may ask for."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any, Protocol, TypedDict

from ..._utils.batch import Array, Batch
from ..._utils.checks import listing, show
from ..._utils.errors import InputError
from ..series import Series
from .differences import FunctionOfDifferences
from .function import UserFunction
from .quantiles import ExpectedShortfall, Quantile
from .spread import StandardDeviation, Variance
from .statistic import Mean

Known = Mean | Quantile | ExpectedShortfall | Variance | UserFunction


class Estimand(Protocol):
    def kept(self, batch: Batch) -> Batch:
        """The parts to summarise for these observations. Workers call it too."""
        ...

    def series(self, blocks: Array, n: int, copies: int) -> Series:
        """A series whose mean is the estimate and has its error, from one output's blocks."""
        ...


def statistics_of(statistic: Any) -> tuple[Known, ...]:
    """The statistics in the option `statistic`, which is checked."""
    if isinstance(statistic, Mapping):
        given = list(statistic.values())
        if not all(isinstance(name, str) and name for name in statistic):
            raise InputError(f"the names of statistics must be text; got {listing(statistic)}")
    elif isinstance(statistic, list | tuple):
        given = list(statistic)
    else:
        given = [statistic or Mean()]
    if not given or not all(isinstance(one, Known) for one in given):
        raise InputError(
            "statistic must be stopwise.Mean(), stopwise.Quantile(p), "
            "stopwise.ExpectedShortfall(p), stopwise.Variance(), stopwise.StandardDeviation(), "
            "stopwise.FunctionOfMeans(f), stopwise.FunctionOfDifferences(f), "
            f"or a list or a mapping of them; got {show(statistic)}"
        )
    if not isinstance(statistic, Mapping) and any(map(_overlap, combinations(given, 2))):
        raise InputError(
            "a statistic is asked for twice; name each once, and give functions names that differ"
        )
    return tuple(given)


def _overlap(pair: tuple[Known, Known]) -> bool:
    """Whether two statistics would give a result under one name."""
    first, second = pair
    outputs = {output_of(first), output_of(second)}
    return first.label == second.label and (len(outputs) == 1 or None in outputs)


def output_of(statistic: Known) -> str | None:
    """The one output that a statistic was told to read, if any."""
    return None if isinstance(statistic, UserFunction) else statistic.of


def functions_of(statistic: Any) -> tuple[UserFunction, ...]:
    return tuple(one for one in statistics_of(statistic) if isinstance(one, UserFunction))


def has_function_of_differences(statistic: Any) -> bool:
    return any(isinstance(one, FunctionOfDifferences) for one in statistics_of(statistic))


def is_plain_mean(statistic: Any) -> bool:
    """Whether the option `statistic` asks just for the mean of each output, under its own name."""
    return statistic is None or statistic == Mean()


class StoredStatistics(TypedDict):
    """The option `statistic` as a checkpoint holds it, which is without its functions."""

    statistic: str | tuple[str, ...]
    """A label, or several if a list or a mapping was asked for."""
    statistic_names: tuple[str, ...] | None
    """The keys of a mapping."""
    statistic_of: tuple[str | None, ...] | None
    """The output that each statistic reads, if any was told to read one."""


def as_stored(statistic: Any) -> StoredStatistics:
    each = statistics_of(statistic)
    labels = tuple(one.label for one in each)
    outputs = tuple(map(output_of, each))
    return StoredStatistics(
        statistic=labels if isinstance(statistic, list | tuple | Mapping) else labels[0],
        statistic_names=tuple(statistic) if isinstance(statistic, Mapping) else None,
        statistic_of=outputs if any(name is not None for name in outputs) else None,
    )


def from_stored(stored: Mapping[str, Any], functions: Iterable[UserFunction]) -> Any:
    """The option `statistic`, from what a checkpoint holds of it and from its functions."""
    is_single = isinstance(stored["statistic"], str)
    labels = [stored["statistic"]] if is_single else stored["statistic"]
    outputs = stored.get("statistic_of") or [None] * len(labels)
    unused = list(functions)
    each = [_labelled(label, of, unused) for label, of in zip(labels, outputs, strict=True)]
    if names := stored.get("statistic_names"):
        return dict(zip(names, each, strict=True))
    return each[0] if is_single else each


def _labelled(label: str, of: str | None, functions: list[UserFunction]) -> Known:
    """The statistic with this label. If it is one of the functions, that is taken off the list."""
    for plain in (Mean, Variance, StandardDeviation):
        if label == plain.label:
            return plain(of=of)
    for place, function in enumerate(functions):
        if function.label == label:
            return functions.pop(place)
    kind, _, p = label.partition(" ")
    if kind == "quantile":
        return Quantile(float(p), of=of)
    if kind == "shortfall":
        return ExpectedShortfall(float(p), of=of)
    raise InputError(f"a checkpoint cannot hold {show(label)}; give it again as statistic")
