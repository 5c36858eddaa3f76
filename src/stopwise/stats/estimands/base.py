"""The protocol, and the statistics that a user may ask for."""

from collections.abc import Iterable
from typing import Any, Protocol

from ..._utils.batch import Array, Batch
from ..._utils.checks import show
from ..._utils.errors import InputError
from ..series import Series
from .function import FunctionOfMeans
from .quantiles import ExpectedShortfall, Quantile
from .spread import StandardDeviation, Variance
from .statistic import Mean

Known = Mean | Quantile | ExpectedShortfall | Variance | FunctionOfMeans


class Estimand(Protocol):
    def kept(self, batch: Batch) -> Batch:
        """The parts to summarise for these observations. Workers call it too."""
        ...

    def series(self, blocks: Array, n: int, copies: int) -> Series:
        """A series whose mean is the estimate and has its error, from one output's blocks."""
        ...


def statistics_of(statistic: Any) -> tuple[Known, ...]:
    """Check the option `statistic`."""
    given = statistic if isinstance(statistic, list | tuple) else [statistic or Mean()]
    if not given or not all(isinstance(one, Known) for one in given):
        raise InputError(
            "statistic must be stopwise.Mean(), stopwise.Quantile(p), "
            "stopwise.ExpectedShortfall(p), stopwise.Variance(), stopwise.StandardDeviation(), "
            "stopwise.FunctionOfMeans(f) "
            f"or a list of them; got {show(statistic)}"
        )
    if len({one.label for one in given}) < len(given):
        raise InputError(
            "a statistic is asked for twice; name each once, and give functions names that differ"
        )
    return tuple(given)


def from_labels(
    labels: str | Iterable[str], functions: Iterable[FunctionOfMeans] = ()
) -> Known | list[Known]:
    """The option `statistic`, from what a checkpoint holds of it. It cannot hold `functions`."""
    known: list[Known] = [Mean(), Variance(), StandardDeviation(), *functions]

    def named(label: str) -> Known:
        if found := [one for one in known if one.label == label]:
            return found[0]
        kind, _, p = label.partition(" ")
        if kind not in ("quantile", "shortfall"):
            raise InputError(f"a checkpoint cannot hold {show(label)}; give it again as statistic")
        return Quantile(float(p)) if kind == "quantile" else ExpectedShortfall(float(p))

    return named(labels) if isinstance(labels, str) else list(map(named, labels))


def functions_of(statistic: Any) -> tuple[FunctionOfMeans, ...]:
    return tuple(one for one in statistics_of(statistic) if isinstance(one, FunctionOfMeans))


def labels_of(statistic: Any) -> str | tuple[str, ...]:
    labels = tuple(one.label for one in statistics_of(statistic))
    return labels if isinstance(statistic, list | tuple) else labels[0]
