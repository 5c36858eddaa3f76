"""The values that a rule has taken in, less the warm-up."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _stored as stored
from ..batch import Batch, Names, conform, order_of
from ..diagnostics.warmup import transient_blocks
from ..estimands import Estimand
from ..series import Series
from ..summary import Leaves, Summary


class Tally:
    def __init__(self, estimand: Estimand, warmup: int | str, copies: int, apart: bool) -> None:
        """Copies that are `apart` are chains, each of which may start from its own side."""
        self.estimand, self.copies, self.apart = estimand, copies, apart
        self.names: Names = None
        self.summary: Summary | None = None
        self.dropped = 0
        self._finds_warmup = warmup == "auto"
        self._drop = warmup if isinstance(warmup, int) else 0

    @property
    def n(self) -> int:
        """The values kept, in each copy."""
        return self.summary.n if self.summary else 0

    @property
    def to_drop(self) -> int:
        """What is left of a counted warm-up."""
        return self._drop - self.dropped

    @property
    def taken(self) -> int:
        """All observations, over all copies."""
        return (self.dropped + self.n) * self.copies

    def push(self, piece: Batch | Leaves) -> None:
        if isinstance(piece, Batch):
            piece = self.estimand.kept(piece)
        if self.summary is None:
            self.names, self.summary = piece.names, Summary(*piece.data.shape[:2])
        if isinstance(piece, Leaves):
            if piece.names != self.names:
                order = order_of(piece.names, self.names, self.n)
                piece = Leaves(self.names, piece.data[order], piece.size)
            self.summary.absorb(piece)
        else:
            piece = conform(piece, self.names, self.dropped + self.n)
            skip = min(self.to_drop, len(piece))
            self.dropped += skip
            self.summary.push(piece[skip:])

    def whole(self) -> list[Series]:
        """Each output, less only a counted warm-up."""
        if self.summary is None or not self.n:
            return []
        return [self.estimand.series(b, self.n, self.copies) for b in self.summary.view()]

    def series(self, deciding: Sequence[int]) -> list[Series]:
        """Each output after the warm-up, which is the longest that a deciding output needs."""
        whole = self.whole()
        if not (whole and self._finds_warmup):
            return whole
        runs = (whole[o].parts if self.apart else [whole[o].values] for o in deciding)
        cut = max(transient_blocks(values) for some in runs for values in some)
        return [series.after(cut) for series in whole]

    def save(self) -> dict[str, Any]:
        summary = self.summary.save() if self.summary else None
        return {"names": self.names, "dropped": self.dropped, "summary": summary}

    def restore(self, state: dict[str, Any], parts: int) -> None:
        self.names = stored.names(state["names"])
        self.dropped = stored.count(state["dropped"], "the warm-up", most=self._drop)
        if state["summary"] is not None:
            outputs = len(self.names or [None])
            kept = self.estimand.kept(Batch(self.names, np.empty((outputs, parts, 0))))
            self.summary = Summary.restore(state["summary"], *kept.data.shape[:2])
        stored.expect(not (self.n and self.to_drop), "values were kept before the warm-up ended")
