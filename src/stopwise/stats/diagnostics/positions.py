"""Notice arrays that are one vector for each step, and not a stretch of one run."""

import collections
from collections.abc import Iterable

import numpy as np

from ..._utils.batch import Array, Batch
from .findings import Findings

WATCHED = 64
"""Positions of each array, and at most a quarter as many outputs."""


class Positions:
    """The latest arrays, while all have one length."""

    def __init__(self) -> None:
        self.length = 0
        self.rows: collections.deque[Array] = collections.deque(maxlen=512)

    def note(self, batch: Batch) -> None:
        if not self.length:
            self.length = len(batch)
        elif len(batch) != self.length:
            self.length = -1
            self.rows.clear()
        if self.length > 1:
            step = -(-self.length // WATCHED)
            self.rows.append(batch.data[: WATCHED // 4, 0, ::step].copy())

    def findings(self) -> Findings:
        tables: Iterable[Array] = (
            np.array(self.rows).transpose(1, 0, 2) if len(self.rows) > 1 else ()
        )
        tables = [table for table in tables if not np.isnan(table).any()]
        if not any(_differ(table) and _differ(_levelled(table)) for table in tables):
            return {}
        return {
            "pooled": f"the values came in arrays of {self.length:,} whose positions differ "
            "steadily, and were pooled as one run. If they are several quantities, name them in a "
            "mapping; if they are chains, use chains=True"
        }


def _levelled(table: Array) -> Array:
    """Less the slope from array to array, which in one drifting run also goes through each."""
    slope = (np.median(table[-1]) - np.median(table[0])) / (table.size - table.shape[1])
    return table - slope * np.arange(table.size).reshape(table.shape)


def _differ(table: Array) -> bool:
    """Whether positions differ in level, in spread or in how often they move.

    Ranks keep heavy tails from deciding.
    """
    order = np.sort(table, axis=None)
    ranks = (np.searchsorted(order, table) + np.searchsorted(order, table, "right")) / order.size
    moves = (table[1:] != table[:-1]).astype(float)
    return any(_is_steady(x) for x in (ranks, np.abs(ranks - 1), moves) if len(x) > 1)


def _is_steady(table: Array) -> bool:
    gaps = table - table.mean(axis=1, keepdims=True)
    batches = np.array([part.mean(axis=0) for part in np.array_split(gaps, min(len(gaps), 16))])
    variances = batches.var(axis=0, ddof=1)
    errors = np.sqrt(np.maximum(variances, variances.mean()) / len(batches))
    return bool(np.any(np.abs(batches.mean(axis=0)) > (6 + 24 / len(batches)) * errors + 1e-9))
