"""The values of two systems that each have a tally of their own."""

from dataclasses import replace

from .._utils import stored
from .._utils.batch import Batch
from .._utils.stored import State
from .._utils.windows import Windows
from ..stats.summary import Leaves
from .clock_tally import ClockTally
from .gapped_tally import GappedTally
from .settings import Settings
from .tally import Tally
from .targets import TargetList


class PairedTally(Tally):
    """Two tallies of equally many values, made from the same seeds."""

    def __init__(
        self, settings: Settings, first: Tally, second: Tally, rows: TargetList | None = None
    ) -> None:
        """`rows` are those of the pair, if they are known already."""
        super().__init__(settings)
        self._rows = rows
        self.first = first
        self.second = second
        self._follow_the_first()

    def _follow_the_first(self) -> None:
        self.names = self.first.names
        self.summary = self.first.summary
        self.dropped = self.first.dropped
        if self.summary:
            self._rows = self._rows or TargetList.of(self.settings, self.names)
            self.target_list = self._rows

    @property
    def taken(self) -> int:
        return self.first.taken

    def rows_within(self, observations: int) -> int:
        return self.first.rows_within(observations)

    @property
    def needs_values(self) -> bool:
        return True

    def push(self, piece: Batch | Leaves) -> None:
        if isinstance(piece, Windows):
            copies = self.settings.copies
            self.first.push(piece.of_runs(slice(0, copies)))
            self.second.push(piece.of_runs(slice(copies, 2 * copies)))
        else:
            self.first.push(Batch(piece.names, piece.data[:, -2:-1]))
            self.second.push(Batch(piece.names, piece.data[:, -1:]))
        self._follow_the_first()

    def save(self) -> State:
        return {"first": self.first.save(), "second": self.second.save()}

    def restore(self, state: State) -> None:
        self.first.restore(state["first"])
        self.second.restore(state["second"])
        same = (self.first.n, self.first.names) == (self.second.n, self.second.names)
        stored.expect(same, "the two systems are not in step")
        self._follow_the_first()


def tally_for(settings: Settings, are_chains: bool) -> Tally:
    """An empty tally of the kind that these settings need."""
    if not (settings.has_gaps or settings.has_clock):
        return Tally(settings, are_chains)
    kind = ClockTally if settings.has_clock else GappedTally
    if not settings.pair:
        return kind(settings)
    alone = replace(settings, pair=None, is_ratio=False)
    return PairedTally(settings, kind(alone), kind(alone))
