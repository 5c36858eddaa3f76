"""A run in bounded memory: a few thousand block summaries, merged in pairs as they fill."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils import stored
from .._utils.batch import LARGEST, Array, Batch, Names
from .._utils.grid import BLOCKS, block_size, leaf_size, octave
from .._utils.stored import State

MEAN, SQUARES, LOW, HIGH = range(4)
"""The last axis of a block. SQUARES is the sum of squares about the block's own mean."""

CACHED, SHORT = 2**16, 32
"""Values that are summarised together, and the longest leaf that counts as short."""


def _pooled(first: Any, held: int, second: Any, added: int) -> tuple[Any, Any]:
    """The mean and squares of two stretches as one, by Chan, Golub and LeVeque's update."""
    gap, share = second[MEAN] - first[MEAN], added / (held + added)
    return first[MEAN] + gap * share, first[SQUARES] + (second[SQUARES] + gap * gap * held * share)


def _merged(first: Array, held: int, second: Array, added: int) -> Array:
    """Blocks of `held` values, each with the block of `added` values that follows it."""
    if not held:
        return second
    a, b = np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)
    ends = np.minimum(a[LOW], b[LOW]), np.maximum(a[HIGH], b[HIGH])
    return np.stack([*_pooled(a, held, b, added), *ends], axis=-1)


def _absorb(blocks: Array, n: int, block: int, leaves: Array, leaf: int) -> None:
    """Merge leaves, one by one, into blocks that hold n values. They are few, so floats will do."""
    i, held = divmod(n, block)
    (mean, squares, low, high), columns = blocks[i].tolist(), leaves.T.tolist()
    for new, within, least, most in zip(*columns, strict=True):
        if held:  # This is `_pooled`, written out since a call would take most of the time.
            gap, share = new - mean, leaf / (held + leaf)
            mean, squares = mean + gap * share, squares + (within + gap * gap * held * share)
            low, high = least if least < low else low, most if most > high else high
        else:
            mean, squares, low, high = new, within, least, most
        if (held := held + leaf) == block:
            blocks[i], i, held = (mean, squares, low, high), i + 1, 0
    if held:
        blocks[i] = mean, squares, low, high


@dataclass(frozen=True)
class Leaves:
    """Values summarised where they were drawn. `data` is indexed by output, part, leaf, field."""

    names: Names
    data: Array
    size: int

    def __len__(self) -> int:
        return self.data.shape[2] * self.size


def summarise(batch: Batch, size: int) -> Leaves:
    outputs, parts, n = batch.data.shape
    data = np.zeros((outputs, parts, n // size, 4))
    leaves = batch.data[:, :, : n - n % size].reshape(*data.shape[:3], size)
    if size == 1:
        data[..., MEAN] = data[..., LOW] = data[..., HIGH] = leaves[..., 0]
        return Leaves(batch.names, data, size)
    step, of = max(CACHED // (outputs * parts * size), 1), _of_short if size <= SHORT else _of_long
    for start in range(0, n // size, step):
        for field, numbers in enumerate(of(leaves[:, :, start : start + step])):
            data[:, :, start : start + step, field] = numbers
    return Leaves(batch.names, data, size)


def _of_long(leaves: Array) -> tuple[Array, ...]:
    """The fields of long leaves.

    Under an offset, sums are about the least value, which is exact for constant output.
    """
    low, high = leaves.min(axis=3), leaves.max(axis=3)
    origin = np.where(np.abs(low) > high - low, low, 0.0)
    gaps = np.ascontiguousarray(leaves - origin[..., None] if origin.any() else leaves)
    shift = (total := np.einsum("opli->opl", gaps)) / leaves.shape[3]
    squares = np.maximum(np.einsum("opli,opli->opl", gaps, gaps) - shift * total, 0)
    return origin + shift, squares, low, high


def _of_short(leaves: Array) -> tuple[Array, ...]:
    """NumPy is slow along short rows."""
    values = np.moveaxis(leaves, 3, 0).copy()
    mean = values[0] + _summed(values - values[0]) / len(values)
    return mean, _summed((values - mean) ** 2), values.min(axis=0), values.max(axis=0)


def _summed(values: Array) -> Array:
    """The sum along the first axis, in an order that does not depend on the other axes."""
    while half := len(values) // 2:
        values, odd = values[:half] + values[half : 2 * half], values[2 * half :]
        if len(odd):
            values[:1] += odd
    return values[0]


def _grown(array: Array, length: int) -> Array:
    """The array with its third axis at least this long."""
    if array.shape[2] >= length:
        return array
    longer = np.zeros((*array.shape[:2], length, *array.shape[3:]))
    longer[:, :, : array.shape[2]] = array
    return longer


class Summary:
    """The mean, spread and extremes of each block of a run.

    Leaves are summarised only when whole, so the arithmetic is the same however values arrive.
    """

    def __init__(self, outputs: int, parts: int) -> None:
        self.blocks = np.zeros((outputs, parts, 0, 4))
        self.merged = 0
        self.waiting = np.zeros((outputs, parts, 1))
        self.held = 0

    @property
    def n(self) -> int:
        return self.merged + self.held

    def _make_room(self, n: int) -> None:
        """Memory grows with the run, so that many short outputs take little."""
        blocks = min(2 * octave(n), 2 * BLOCKS)
        self.blocks, self.waiting = _grown(self.blocks, blocks), _grown(self.waiting, leaf_size(n))

    def push(self, batch: Batch) -> None:
        while len(batch):
            size = leaf_size(self.merged)
            if self.held or len(batch) < size:
                used = min(size - self.held, len(batch))
                self.waiting[:, :, self.held : self.held + used] = batch.data[:, :, :used]
                self.held += used
                if self.held == size:
                    self.held = 0
                    self.absorb(summarise(Batch(None, self.waiting[:, :, :size]), size))
            else:
                used = min(len(batch) - len(batch) % size, self._limit() - self.merged)
                self.absorb(summarise(batch[:used], size))
            batch = batch[used:]

    def _limit(self) -> int:
        return 2 * max(octave(self.merged), BLOCKS)

    def absorb(self, leaves: Leaves) -> None:
        self._make_room(self.merged + len(leaves))
        block, full = block_size(self.merged), self.merged + len(leaves) == self._limit()
        if leaves.size == block:
            start = self.merged // block
            self.blocks[:, :, start : start + leaves.data.shape[2]] = leaves.data
        else:
            for part in np.ndindex(self.blocks.shape[:2]):
                _absorb(self.blocks[part], self.merged, block, leaves.data[part], leaves.size)
        if full:
            pairs = _merged(self.blocks[:, :, ::2], block, self.blocks[:, :, 1::2], block)
            self.blocks = _grown(pairs, 2 * BLOCKS)  # A new array: a snapshot may share the old.
        self.merged += len(leaves)

    def snapshot(self) -> "Summary":
        """A copy that later values leave as it is. Blocks that are whole never change."""
        twin = copy.copy(self)
        twin.waiting = self.waiting.copy()
        if self.merged % block_size(self.merged):
            twin.blocks = self.blocks.copy()
        return twin

    def halve(self, times: int) -> None:
        """Rescale the summary, as if every value had been halved this many times."""
        powers = np.where(np.arange(4) == SQUARES, -2 * times, -times)
        self.blocks, self.waiting = np.ldexp(self.blocks, powers), np.ldexp(self.waiting, -times)

    def view(self) -> Array:
        """The blocks in use. The last is short unless the block size divides n."""
        block = block_size(self.merged)
        blocks = self.blocks[:, :, : -(-self.n // block)]
        if self.held:
            blocks = blocks.copy()
            rest = summarise(Batch(None, self.waiting[:, :, : self.held]), self.held).data
            blocks[:, :, -1:] = _merged(blocks[:, :, -1:], self.merged % block, rest, self.held)
        return blocks

    def save(self) -> State:
        used = -(-self.merged // block_size(self.merged))
        if used == self.merged:
            return {"values": self.blocks[:, :, :used, MEAN]}
        return {
            "merged": self.merged,
            "blocks": self.blocks[:, :, :used],
            "waiting": self.waiting[:, :, : self.held],
        }

    @classmethod
    def restore(cls, state: State, outputs: int, parts: int) -> "Summary":
        summary = cls(outputs, parts)
        if "values" in state:
            summary.push(
                Batch(None, stored.array(state["values"], "the values", outputs, parts, None))
            )
            return summary
        merged = stored.count(state["merged"], "the number of values")
        shape = (outputs, parts, -(-merged // block_size(merged)), 4)
        blocks = stored.array(state["blocks"], "the blocks", *shape, below=np.inf)
        waiting = stored.array(state["waiting"], "the waiting values", outputs, parts, None)
        leaf = leaf_size(merged)
        stored.expect(not merged % leaf and waiting.shape[2] < leaf, "the counts do not add up")
        mean, squares, low, high = np.moveaxis(blocks, 3, 0)
        slack = 1e-9 * np.maximum(np.abs(low), np.abs(high))
        possible = (squares >= 0) & (low - slack <= mean) & (mean <= high + slack)
        stored.expect(np.all(possible & (slack < 2e-9 * LARGEST)), "a block is impossible")
        summary.merged, summary.held = merged, waiting.shape[2]
        summary._make_room(summary.n)
        summary.blocks[:, :, : blocks.shape[2]] = blocks
        summary.waiting[:, :, : summary.held] = waiting
        return summary
