"""The differences between two systems that each have a tally of their own."""

from collections.abc import Sequence
from dataclasses import replace

from .._utils import stored
from .._utils.batch import Array, Batch, order_of
from .._utils.lazy import Lazy
from .._utils.stored import State
from ..stats.estimands.contrast import contrast
from ..stats.estimands.target import Target
from ..stats.estimands.unseen_values import rounding_of
from ..stats.series import Series
from ..stats.summary import HIGH, LOW, MEAN, Leaves
from .gapped_tally import GappedTally
from .settings import Settings
from .tally import Tally

_NO_DIFFERENCE = {
    "no_difference": "the difference was 0 in every pair, so it need not reach a width. Its "
    "interval allows for a rare change as large as the range of the values"
}


def tally_for(settings: Settings, apart: bool) -> Tally:
    if not settings.has_gaps:
        return Tally(settings, apart)
    if not settings.pair:
        return GappedTally(settings)
    alone = replace(settings, pair=None, is_ratio=False)
    return PairedTally(settings, GappedTally(alone), GappedTally(alone))


class PairedTally(Tally):
    """The two hold equally many independent values, made from the same seeds."""

    def __init__(
        self,
        settings: Settings,
        first: Tally,
        second: Tally,
        baseline: bool = False,
        differences: Tally | None = None,
    ) -> None:
        """If the second is a `baseline`, a relative width is a fraction of its estimate.

        `differences` is a tally of the pairs themselves, if those were kept.
        """
        super().__init__(settings)
        self.first, self.second, self.baseline = first, second, baseline
        self.differences = differences
        self._follow()

    def _follow(self) -> None:
        self.names, self.summary = self.first.names, self.first.summary
        if self.summary:
            self.target_list = self.first.target_list

    @property
    def needs_values(self) -> bool:
        return True

    def push(self, piece: Batch | Leaves) -> None:
        for tally, part in ((self.first, -2), (self.second, -1)):
            tally.push(Batch(piece.names, piece.data[:, part, None]))
        self._follow()

    def whole(self) -> Sequence[Series]:
        targets, entries = self.targets(()), self.target_list.entries if self.n else []
        firsts = {entry.outputs[0]: k for k, entry in reversed(list(enumerate(entries)))}
        return Lazy(len(self.first.whole()), lambda o: targets[firsts.get(o, 0)].series)

    def _sides(self, index: int) -> tuple[Target, Target]:
        """Two scenarios may give their outputs in different orders."""
        ours, theirs = self.first.target_list.names, self.second.target_list.names
        other = (
            theirs.index(ours[index]) if ours and theirs and ours[index] != theirs[index] else index
        )
        return self.first.targets((), 0)[index], self.second.targets((), 0)[other]

    def targets(self, deciding: Sequence[int], cut: int | None = None) -> Sequence[Target]:
        def one(index: int) -> Target:
            a, b = self._sides(index)
            kept = self._kept(index)
            found = contrast(a, b, independent=True, relative=self._relative, kept=kept)
            if not self.baseline:
                return found
            waiver = _NO_DIFFERENCE if self._has_equal_pairs(index) else None
            return replace(found, relative_to=b.estimate or a.estimate, waiver=waiver)

        return Lazy(len(self.target_list.entries) if self.n else 0, one)

    def _has_equal_pairs(self, index: int) -> bool:
        """Whether every output that this target reads has been the same in both systems."""
        outputs = (*self.target_list.entries[index].outputs, *self.target_list.controls)
        return all(_are_equal(*self._both(output)) for output in outputs)

    def _both(self, output: int) -> tuple[Series, Series]:
        """One output in each system."""
        ours, theirs = self.first.names, self.second.names
        other = output
        if ours and theirs and ours[output] != theirs[output]:
            other = theirs.index(ours[output])
        return self.first.whole()[output], self.second.whole()[other]

    def _kept(self, index: int) -> Series | None:
        """The differences of single values for this target, if there are any."""
        if self.differences is None or self.settings.has_gaps:
            return None
        return self.differences.whole()[self.target_list.entries[index].outputs[0]]

    def block_means(self) -> Array:
        order = order_of(self.second.names, self.names, 0)
        return self.first.block_means() - self.second.block_means()[order]

    def scale(self) -> Tally:
        return self.second if self.baseline else self

    def controls(self, cut: int) -> list[tuple[str, float, Series]]:
        return self.first.controls(cut) + self.second.controls(cut)

    def own_estimates(self, index: int, target: Target) -> tuple[float, float]:
        a, b = self._sides(index)
        return a.estimate, b.estimate

    def save(self) -> State:
        return {"first": self.first.save(), "second": self.second.save()}

    def restore(self, state: State) -> None:
        self.first.restore(state["first"])
        self.second.restore(state["second"])
        same = (self.first.n, self.first.names) == (self.second.n, self.second.names)
        stored.expect(same, "the two systems are not in step")
        self._follow()


def _are_equal(a: Series, b: Series) -> bool:
    """Whether they are equal but for rounding, as when one total is added up in two orders."""
    if not a.n or a.n != b.n:
        return False
    noise = rounding_of(a, b)
    if abs(a.mean - b.mean) > noise:
        return False
    ours, theirs = (x.blocks[..., [MEAN, LOW, HIGH]] for x in (a, b))
    return bool((abs(ours - theirs) <= noise).all())
