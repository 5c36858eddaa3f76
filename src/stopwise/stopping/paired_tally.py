"""The values of two systems that each have a tally of their own."""

from dataclasses import replace

from .._utils import stored
from .._utils.batch import Batch
from .._utils.stored import State
from ..stats.summary import Leaves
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
        if self.summary:
            self._rows = self._rows or TargetList.of(self.settings, self.names)
            self.target_list = self._rows

    @property
    def needs_values(self) -> bool:
        return True

    def push(self, piece: Batch | Leaves) -> None:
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
    if not settings.has_gaps:
        return Tally(settings, are_chains)
    if not settings.pair:
        return GappedTally(settings)
    alone = replace(settings, pair=None, is_ratio=False)
    return PairedTally(settings, GappedTally(alone), GappedTally(alone))
