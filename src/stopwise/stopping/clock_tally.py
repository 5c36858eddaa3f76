"""A tally of an event simulation, whose outputs come at different rates on a simulated clock."""

from dataclasses import replace
from typing import Self

import numpy as np

from .._utils import stored
from .._utils.batch import Array, Batch
from .._utils.checks import show
from .._utils.errors import InputError
from .._utils.stored import State
from .._utils.windows import COUNT, KINDS, PARTS, RECORDS, VALUE, Windows
from ..stats.estimands import Mean
from ..stats.estimands.base import Known
from ..stats.summary import Leaves, Summary
from .settings import Settings
from .tally import Tally, Trackers


class ClockTally(Tally):
    """A summary of windows of simulated time, in which outputs and scenarios line up.

    A value also has a tally of its own observations, as a path has. So has a level, of where it
    stood in each window, if more than its mean is asked for.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.duration = 0.0
        """The simulated time in one window."""
        self.kinds: tuple[str | None, ...] = ()
        self.records = np.zeros(0)
        """Each output's records in all copies, with those of any warm-up."""
        self.own: dict[int, Tally] = {}
        self._surplus: dict[int, list[Array]] = {}
        """Each copy's values that wait until every other copy has as many."""

    @property
    def taken(self) -> int:
        return int(self.records.sum())

    @property
    def needs_values(self) -> bool:
        return True

    def rows_within(self, observations: int) -> int:
        """The windows that about so many more records would fill, and at least one for any."""
        if observations <= 0 or not self.taken:
            return super().rows_within(observations)
        return max(observations * self.n // self.taken, 1)

    def _trackers_for(self, statistic: Known) -> Trackers:
        return []

    def push(self, piece: Batch | Leaves) -> None:
        assert isinstance(piece, Windows)
        if self.summary is None:
            self._begin(piece.names)
            self.summary = Summary(*piece.data.shape[:2])
            self.duration = piece.duration
            self.records = piece.skipped.sum(axis=0)
        self.kinds = piece.kinds
        self.summary.push(Batch(piece.names, piece.data))
        self.records = self.records + piece.data[:, RECORDS::PARTS].sum(axis=(1, 2))
        for output, kind in enumerate(self.kinds):
            if self._needs_own_tally(output, kind):
                self._push_singles(output, [run[output] for run in piece.singles])

    def _needs_own_tally(self, output: int, kind: str | None) -> bool:
        others = [one for one in self.statistics_of(output) if one != Mean()]
        if kind == COUNT and others:
            name = show((self.names or ())[output])
            raise InputError(
                f"{name} is a count, which has a rate and no {others[0].label}. Say which output "
                f"that is of, as in {replace(others[0], of='wait')}"  # type: ignore[arg-type]
            )
        return kind == VALUE or (kind is not None and bool(others))

    def _push_singles(self, output: int, copies: list[Array]) -> None:
        if output not in self.own:
            self.own[output] = self.tally_of_one(output)
            self._surplus[output] = [np.empty(0)] * len(copies)
        copies = list(map(np.append, self._surplus[output], copies))
        length = min(map(len, copies))
        self.own[output].push(Batch(None, np.array([[values[:length] for values in copies]])))
        self._surplus[output] = [values[length:] for values in copies]

    def snapshot(self) -> Self:
        twin = super().snapshot()
        twin.own = {output: tally.snapshot() for output, tally in self.own.items()}
        twin._surplus = dict(self._surplus)
        return twin

    def save(self) -> State:
        own = [(output, tally.save(), self._surplus[output]) for output, tally in self.own.items()]
        clock = {"duration": self.duration, "kinds": self.kinds, "records": self.records}
        return super().save() | clock | {"own": own}

    def _restore_values(self, state: State) -> None:
        self._begin(self.names)
        outputs, copies = len(self.names or ()), self.settings.copies
        self.summary = Summary.restore(state["summary"], outputs, PARTS * copies)
        self.duration = float(state["duration"])
        self.kinds = tuple(state["kinds"])
        are_known = len(self.kinds) == outputs and set(self.kinds) <= {None, *KINDS}
        stored.expect(are_known and self.duration > 0, "the outputs' kinds or clock are not valid")
        self.records = stored.array(state["records"], "the counts of records", outputs)
        self.own, self._surplus = {}, {}
        for output, saved, surplus in state["own"]:
            self.own[stored.count(output, "an output", outputs - 1)] = self.tally_of_one(output)
            self.own[output].restore(saved)
            stored.expect(len(surplus) == copies, "the copies do not match")
            self._surplus[output] = [stored.array(values, "a surplus", None) for values in surplus]
