"""What the values of the option `statistic` have in common, and the plainest of them."""

from dataclasses import dataclass, field, fields

from ..._utils.batch import Array, Batch
from ..._utils.checks import show
from ..._utils.errors import InputError
from ..series import Series


class Statistic:
    """The base of all statistics, so that a type checker accepts a list of several kinds."""


@dataclass(frozen=True, repr=False)
class OfOneOutput(Statistic):
    """A statistic of single values: of every output, or only of the one that `of` names."""

    of: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.of, str | None):
            raise InputError(f"of must be the name of one output; got {show(self.of)}")

    def __repr__(self) -> str:
        values = {one.name: getattr(self, one.name) for one in reversed(fields(self))}
        given = (f"{name}={value!r}" for name, value in values.items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"


@dataclass(frozen=True, repr=False)
class Mean(OfOneOutput):
    """The mean, for a list or a mapping of statistics.

    Parameters
    ----------
    of : str, optional
        The one output that it is of. By default it is of each.
    """

    label = "mean"

    def kept(self, batch: Batch) -> Batch:
        return batch

    def series(self, blocks: Array, n: int, copies: int) -> Series:
        return Series.of(blocks, n, copies)
