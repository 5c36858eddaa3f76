"""A run in bounded memory: a few thousand block summaries, merged in pairs as they fill."""

from dataclasses import dataclass

import numpy as np

from .._utils import stored
from .._utils.batch import LARGEST, Array, Batch, Names
from .._utils.grid import BLOCKS, block_size, leaf_size, octave
from .._utils.jit import inline, kernel, vector_kernel
from .._utils.stored import State

MEAN, SQUARES, LOW, HIGH = range(4)
"""The last axis of a block. SQUARES is the sum of squares about the block's own mean."""


@vector_kernel
def _summarise(values: Array, size: int, out: Array) -> None:
    for j in range(len(out)):
        leaf = values[j * size : (j + 1) * size]
        first = low = high = leaf[0]
        total = 0.0
        for i in range(size):
            total += leaf[i] - first  # Exact for constant output, accurate under a large offset.
            low, high = min(low, leaf[i]), max(high, leaf[i])
        mean = first + total / size
        squares = 0.0
        for i in range(size):
            squares += (leaf[i] - mean) ** 2
        out[j, MEAN], out[j, SQUARES], out[j, LOW], out[j, HIGH] = mean, squares, low, high


@inline
def _merge(into: Array, i: int, held: int, other: Array, j: int, added: int) -> None:
    # The pairwise update of Chan, Golub and LeVeque.
    if held == 0:
        for field in range(4):
            into[i, field] = other[j, field]
        return
    gap, share = other[j, MEAN] - into[i, MEAN], added / (held + added)
    into[i, MEAN] += gap * share
    into[i, SQUARES] += other[j, SQUARES] + gap * gap * held * share
    into[i, LOW] = min(into[i, LOW], other[j, LOW])
    into[i, HIGH] = max(into[i, HIGH], other[j, HIGH])


@kernel
def _absorb(blocks: Array, n: int, block: int, leaves: Array, leaf: int) -> None:
    """Merge leaves into blocks that hold n values. In place, with n = 0, it merges pairs."""
    i, held = divmod(n, block)
    for j in range(len(leaves)):
        _merge(blocks, i, held, leaves, j, leaf)
        held += leaf
        if held == block:
            i, held = i + 1, 0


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
    data = np.empty((outputs, parts, n // size, 4))
    for o in range(outputs):
        for p in range(parts):
            values = np.require(batch.data[o, p], requirements=["C", "A", "W"])
            _summarise(values, size, data[o, p])
    return Leaves(batch.names, data, size)


def _grown(array: Array, length: int) -> Array:
    """With its third axis at least this long."""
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
        for output, new in zip(self.blocks, leaves.data, strict=True):
            for p in range(len(output)):
                _absorb(output[p], self.merged, block, new[p], leaves.size)
                if full:
                    _absorb(output[p], 0, 2 * block, output[p], block)
        self.merged += len(leaves)

    def halve(self, times: int) -> None:
        """As if every value had been halved this many times."""
        powers = np.where(np.arange(4) == SQUARES, -2 * times, -times)
        self.blocks, self.waiting = np.ldexp(self.blocks, powers), np.ldexp(self.waiting, -times)

    def view(self) -> Array:
        """The blocks in use. The last is short unless the block size divides n."""
        block = block_size(self.merged)
        blocks = self.blocks[:, :, : -(-self.n // block)]
        if self.held:
            blocks = blocks.copy()
            rest = summarise(Batch(None, self.waiting[:, :, : self.held]), self.held).data
            for index in np.ndindex(blocks.shape[:2]):
                _absorb(blocks[index], self.merged, block, rest[index], self.held)
        return blocks

    def save(self) -> State:
        used = -(-self.merged // block_size(self.merged))
        return {
            "merged": self.merged,
            "blocks": self.blocks[:, :, :used],
            "waiting": self.waiting[:, :, : self.held],
        }

    @classmethod
    def restore(cls, state: State, outputs: int, parts: int) -> "Summary":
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
        summary = cls(outputs, parts)
        summary.merged, summary.held = merged, waiting.shape[2]
        summary._make_room(summary.n)
        summary.blocks[:, :, : blocks.shape[2]] = blocks
        summary.waiting[:, :, : summary.held] = waiting
        return summary
