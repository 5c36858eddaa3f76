"""One simulated system: the cursor that reads it, the rule that it feeds, and their saved state."""

import time
from collections.abc import Callable, Iterable

from .._utils import stored
from .._utils.batch import NOTHING, Batch, join
from .._utils.errors import InputError, locate
from .._utils.stored import State
from ..sources.base import Cursor, Source
from ..sources.draws import Independent, IndependentCursor
from ..sources.seeds import MAIN
from ..stopping.rule import Rule
from .driver import Driver, Ended, log
from .kept import KeptValues
from .model_check import ModelCheck
from .replay import FIRST_VALUES, Probe, is_worth_a_replay
from .workers.payload import Payload
from .workers.shared_cursor import SharedCursor
from .workers.sizing import Horizon


class Sampler:
    def __init__(
        self,
        driver: Driver,
        source: Source,
        cursor: Cursor,
        rule: Rule,
        check: ModelCheck | None,
        kept: KeptValues | None = None,
        pick: Callable[[Batch], Batch] | None = None,
    ) -> None:
        """Only a sampler with a `check` can be saved.

        `pick` leaves the outputs that the rule is to get.
        """
        self.driver, self.source, self.cursor, self.rule = driver, source, cursor, rule
        self.check, self.kept, self.pick = check, kept, pick
        self.return_by = float("inf")
        """When the workers' tasks should be back, if that is before the driver's deadline."""
        self._before_read: State | None = None
        """The cursor as it was before a read that was cut short."""
        self._first_values = NOTHING
        self._is_restored = False
        cursor.admitted = self._admitted

    def _admitted(self, batch: Batch, position: int) -> int:
        if self.pick and len(batch) and self.rule.settings.bounds:
            batch = self.pick(batch)
        return self.rule.tally.bounds_check.admitted(batch, position)

    def advance(self, want: int, most: int = 2**62) -> int:
        """Give the rule up to `want` values, and simulate at most `most`. Says how many it got."""
        cursor, driver = self.cursor, self.driver
        if isinstance(cursor, SharedCursor):
            seconds = min(driver.deadline, self.return_by) - time.monotonic()
            cursor.horizon = Horizon(self.rule.likely_stop, seconds)
        self._before_read = cursor.save() if self.check else None
        try:
            piece = driver.simulate(cursor.read, want, most, is_whole=self._read_up_to_failure)
        except Ended:
            if driver.error:  # As for changed keys, which show only beside the earlier values.
                locate(driver.error, self.source.origin(driver.seeds.child(MAIN), cursor.given))
            raise
        if piece is None:
            raise Ended("source_ended")
        if len(piece):
            simulated = cursor.as_simulated(piece)
            self._keep_first(simulated)
            if self.check:
                self.check.note(simulated)
            self.rule.push(self.pick(piece) if self.pick else piece)
            if self.kept:
                self.kept.add(piece, self.rule.tally.names)
        self._before_read = None
        return len(piece)

    def _keep_first(self, piece: object) -> None:
        """Keep the run's first values, for a replay to be compared with."""
        kept = self._first_values
        if len(kept) < FIRST_VALUES and isinstance(piece, Batch) and len(piece):
            first = join([kept, piece[: FIRST_VALUES - len(kept)]], 0)
            self._first_values = Batch(first.names, first.data.copy())

    def probe(self, find_source: Callable[[Payload], Source], on_workers: bool) -> Probe | None:
        """The first values, to be simulated again. None if that would show nothing, or not yet."""
        source = self.source
        fewest = FIRST_VALUES if getattr(source, "chunked", True) else 1
        if len(self._first_values) < fewest or not is_worth_a_replay(source):
            return None
        return Probe(
            values=self._first_values,
            seeds=self.driver.seeds.child(MAIN),
            find_source=find_source,
            made_on_worker=on_workers and not self._is_restored,
            is_independent=isinstance(source, Independent),
            has_repeated_here=bool(self.check and self.check.has_repeated),
            timeout=source.timeout_in_process,
        )

    def _read_up_to_failure(self) -> bool:
        """A path hands back the values before an exception. Replications may hold a cut one."""
        return self.cursor.failure is not None and not isinstance(self.cursor, IndependentCursor)

    def state(self) -> State:
        assert self.check
        cursor = self._before_read or self.cursor.save()
        return {"rule": self.rule.save(), "source": self.check.save(), "cursor": cursor}

    def restore(self, saved: State) -> None:
        assert self.check
        tally, cursor = self.rule.tally, self.cursor
        self.rule.restore(saved["rule"])
        cursor.restore(saved["cursor"])
        stored.expect(cursor.given == tally.dropped + tally.n, "the counts of values disagree")
        same = set(cursor.names or ()) == set(tally.names or ())
        stored.expect(same or self.pick or not cursor.given, "the names of the outputs disagree")
        self.check.restore(saved["source"], cursor.given)
        self._first_values = self.check.first_values(cursor.simulated_names)[:FIRST_VALUES]
        self._is_restored = bool(cursor.given)


def require_functions(driver: Driver, rules: Iterable[Rule]) -> None:
    """End the run if the user's function of the means failed at the last check."""
    try:
        for rule in rules:
            rule.require_function()
    except InputError as error:
        raise Ended(driver.note_failure(error)) from None


def replay_warning(replayed: int, logged: bool = True) -> dict[str, str]:
    if not replayed:
        return {}
    if logged:
        log.warning("stopwise: replaying %s values of the path", f"{replayed:,}")
    return {
        "replayed": f"{replayed:,} values were simulated again to resume the path. A path that "
        "has get_state() and set_state(state) resumes without that"
    }
