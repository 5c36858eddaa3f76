"""The bounds that the user gave for the values, and the refusal of a value outside them."""

from collections.abc import Mapping

import numpy as np

from .._utils.batch import Array, Batch, Names
from .._utils.checks import figure, listing, show
from .._utils.errors import InputError
from .._utils.steps import spans_of
from .._utils.windows import Windows
from ..stats.estimands import ExpectedShortfall, Quantile
from ..stats.series import UNBOUNDED, Limits
from .settings import Settings


class BoundsCheck:
    """The bounds of each output, and the test of new values against them."""

    def __init__(self, settings: Settings) -> None:
        self.bounds = settings.bounds or UNBOUNDED
        self.curves = settings.curves
        self.parts = _parts_with_values(settings)
        is_ranked = any(
            isinstance(one, Quantile | ExpectedShortfall) for one in settings.statistics
        )
        self.unsigned = is_ranked and settings.is_weighted
        """Whether weights may not be negative."""

    def of(self, names: Names) -> list[Limits]:
        """The bounds of each output."""
        if not isinstance(self.bounds, Mapping):
            return [self.bounds] * len(names or [None])
        if not (self.curves and names):
            return self._by_name(names)
        spans = spans_of(names)
        each = zip(self._by_name(tuple(spans)), spans.values(), strict=True)
        return [ends for ends, steps in each for _ in steps]

    def _by_name(self, names: Names) -> list[Limits]:
        assert isinstance(self.bounds, Mapping)
        if unknown := [name for name in self.bounds if name not in (names or ())]:
            known = (
                f"the outputs are {listing(names)}"
                if names
                else "there is one output; give its bounds with no name"
            )
            raise InputError(f"bounds names {show(unknown[0])}, but {known}")
        return [self.bounds.get(name, UNBOUNDED) for name in names or ()]

    def admitted(self, batch: Batch, position: int) -> int:
        """How many observations come before one that is outside. If none does, that is an error."""
        if self.unsigned and len(batch):
            _require_unsigned(batch, position)
        if not len(batch) or self.bounds == UNBOUNDED:
            return len(batch)
        if isinstance(batch, Windows):
            self._check_singles(batch, position)
            return len(batch)
        values, ends = batch.data[:, self.parts], np.array(self.of(batch.names))
        outside = (values < ends[:, :1, None]) | (values > ends[:, 1:, None])
        if not outside.any():
            return len(batch)
        if first := int(outside.any(axis=(0, 1)).argmax()):
            return first
        output, part = np.argwhere(outside[:, :, 0])[0]
        raise _refusal(batch.names, output, f"at index {position}", values[output, part, 0], ends)

    def _check_singles(self, windows: Windows, position: int) -> None:
        """Refuse a value or a level outside its bounds. A count's bounds are those of its rate."""
        ends = np.array(self.of(windows.names))
        for run in windows.singles:
            for output, values in enumerate(run):
                outside = values[(values < ends[output, 0]) | (values > ends[output, 1])]
                if len(outside):
                    where = f"after {figure(position * windows.duration, 3)} units of time"
                    raise _refusal(windows.names, output, where, outside[0], ends)

    def check(self, batch: Batch, position: int) -> None:
        first = self.admitted(batch, position)
        self.admitted(batch[first:], position + first)

    def check_stored(self, names: Names, least: Array, most: Array) -> None:
        """Refuse a checkpoint whose outputs, with these extremes, lie outside the bounds."""
        ends = np.array(self.of(names))
        for output, (low, high) in enumerate(ends):
            for value in (least[output], most[output]):
                if value < low or value > high:
                    raise _refusal(names, output, "in the checkpoint", value, ends)


def _require_unsigned(batch: Batch, position: int) -> None:
    if (negative := batch.data[0, 1] < 0).any():
        index = int(negative.argmax())
        raise InputError(
            f"the weight at index {position + index} is {batch.data[0, 1, index]:g}; for "
            "a quantile or a shortfall, weights must be 0 or more. If these are log weights, take "
            "their exponential"
        )


def _parts_with_values(settings: Settings) -> slice:
    """The parts of an observation that are the user's values, and no difference or weight."""
    if settings.pair:
        return slice(-2, None)
    if settings.is_ratio:
        return slice(-1, None)
    return slice(settings.copies)


def _refusal(names: Names, output: int, where: str, value: float, ends: Array) -> InputError:
    of = f" of {show(names[output])}" if names else ""
    low, high = ends[output].tolist()
    text = (
        f"a value{of} {where} is {float(value)!r}, outside the bounds {low!r} to {high!r}. Widen "
        "the bounds to what the values can be, or mend what produced it"
    )
    if names and len(names) > 1:
        text += ". Bounds can be given by name, for just some outputs"
    return InputError(text)
