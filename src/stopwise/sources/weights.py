"""Weighted means and time averages, as the ratio of two means."""

from typing import Any

import numpy as np

from .._utils import stored
from .._utils.batch import Array, Batch
from .._utils.errors import InputError
from .values import column


def weighted(batch: Batch, weights: Any, position: int) -> Batch:
    """Each output gets three parts: room for weight times value, the weight, and the value.

    The rule forms the product, since it first gives the weights a unit that cannot underflow.
    """
    weights = _matching(column(weights, position, "weights"), batch, "weights", position)
    room = np.zeros(batch.data.shape)
    return Batch(batch.names, np.concatenate([room, room + weights, batch.data], axis=1))


def divided(batch: Batch, denominators: Any, position: int) -> Batch:
    """Each output gets two parts: itself, and the denominator."""
    under = _matching(column(denominators, position, "per"), batch, "denominators", position)
    return Batch(batch.names, np.concatenate([batch.data, batch.data * 0 + under], axis=1))


def _matching(numbers: Array, batch: Batch, name: str, position: int) -> Array:
    if len(numbers) != len(batch):
        raise InputError(
            f"from index {position} on there are {len(batch)} values and {len(numbers)} {name}; "
            "give one for each value"
        )
    return numbers


class StepFunction:
    """Each value holds from its own time until the next, so the last waits for its end."""

    def __init__(self) -> None:
        self.held: Array | None = None
        """The last value of each output, and then its time."""

    def steps(self, batch: Batch, times: Any, position: int) -> Batch:
        """The values whose durations are now known, weighted by them."""
        clock = _matching(column(since_1970(times), position, "times"), batch, "times", position)
        rows = np.concatenate([batch.data[:, 0], clock[None]])
        if self.held is not None:
            rows = np.concatenate([self.held[:, None], rows], axis=1)
        durations = np.diff(rows[-1])
        if (durations < 0).any():
            index = int(np.argmax(durations < 0))
            raise InputError(
                f"the time goes back from {rows[-1, index]:.12g} to {rows[-1, index + 1]:.12g} at "
                f"index {position + index + 1}. If another run starts there, keep the runs apart "
                "(for a file, with --run NAME). If it is all one run, put its values in order"
            )
        steps = weighted(Batch(batch.names, rows[:-1, None, :-1]), durations, position)
        self.held = rows[:, -1].copy()
        return steps

    def restore(self, held: Any, outputs: int) -> None:
        self.held = None if held is None else stored.array(held, "the last event", outputs + 1)


def since_1970(times: Any) -> Any:
    """Dates as durations, which count as seconds."""
    if hasattr(times, "timestamp"):
        return times.timestamp()
    array = np.asarray(times)
    if array.dtype.kind == "M":
        return array - np.datetime64(0, "s")
    dated = array.size and hasattr(array.flat[0], "timestamp")
    return [time.timestamp() for time in array.flat] if dated else times
