"""A point's run that goes only as far as it is led, and is checked by whatever leads it."""

from ..._utils.grid import chunk_size
from ..._utils.signals import Signals
from ..._utils.stored import State
from ...results.amend import amend
from ...results.result import ResultOrResults
from ...sources.base import PATIENCE
from ...sources.draws import IndependentCursor
from ...stopping.rule import Rule
from ..driver import Ended, failure_text
from ..workers.share import PoolShare
from ..workers.shared_cursor import SharedCursor
from .design import Design, PointSource
from .point_run import taken_up


class LedPoint:
    """One scenario's run, taken up from its stored `state` if it has one."""

    def __init__(
        self,
        design: Design,
        source: PointSource,
        share: PoolShare | None,
        signals: Signals,
        state: bytes | None,
    ) -> None:
        self.design = design
        self.source = source.made
        self.point = source.point
        self.share = share
        self.run, saved = taken_up(design, source, share, signals, state, resumed=True)
        self.earlier_ending: State | None = saved.get("ended_against") if saved else None
        self.rule = self.run.rule
        self.cursor = self.run.sampler.cursor
        if isinstance(self.cursor, IndependentCursor):
            self.cursor.patience = PATIENCE
        self.reason: str | None = None
        """Why it ended. None while it goes on."""

    def advance(self, n: int, ahead: int) -> bool:
        """Draw towards n values, and up to `ahead` on workers. False if it must wait for them."""
        cursor = self.cursor
        if self.share:
            self.share.awaited = []
        if isinstance(cursor, SharedCursor):
            rows = max(cursor.asked, cursor.made) if cursor.source.chunked else ahead
            while rows < ahead:
                rows += chunk_size(rows)
            cursor.rows = rows
            if rows > self.run.budget:  # The last chunk is drawn whole, and used in part.
                cursor.estimand = None
        try:
            taken = self.run.sampler.advance(self.rule.tally.to_drop + n - self.rule.n)
            return bool(taken) or not (isinstance(cursor, SharedCursor) or self._is_waiting)
        except Ended as ended:
            self.reason = ended.args[0]
        except Exception as error:
            self.fail(error)
        return True

    @property
    def _is_waiting(self) -> bool:
        return self.share is not None and bool(self.share.awaited)

    @property
    def last_row(self) -> int:
        """The n at which its budget ends."""
        return self.last_row_within(self.run.left)

    def last_row_within(self, observations: int) -> int:
        """The n that it reaches with so many more observations, or at the end of its budget."""
        tally = self.rule.tally
        return self.rule.n + tally.rows_within(min(observations, self.run.left)) - tally.to_drop

    def fail(self, error: BaseException) -> None:
        self.reason = self.run.driver.note_failure(error)

    def recall(self) -> None:
        """Cancel its tasks on the workers."""
        if self.share:
            self.share.close()
            self.share.flying = set()
            self.share.lost = None
            self.cursor.forget_tasks()

    def result_from(self, rule: Rule, reason: str, pace: float | None) -> ResultOrResults:
        """The result from its rule, or from a copy of that, with any failure as a warning."""
        driver = self.run.driver
        if driver.error:
            driver.warnings[reason] = failure_text(driver.error)
        return amend(self.run.result_at(rule, reason, pace), self.run.notes)
