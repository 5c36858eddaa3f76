"""The loop with a checkpoint."""

import time
from collections.abc import Callable

from .._utils import stored
from .._utils.errors import CheckpointError
from .._utils.stored import State
from ..sources.seeds import MAIN
from ..stats.diagnostics.forecast import Pace
from ..storage.contents import CheckpointFormat
from ..storage.file import Checkpoint
from .loop import RuleLoop, log
from .model_check import ModelCheck


def replay_warning(replayed: int, logged: bool = True) -> dict[str, str]:
    if not replayed:
        return {}
    if logged:
        log.warning("stopwise: replaying %s values of the path", f"{replayed:,}")
    return {
        "replayed": f"{replayed:,} values were simulated again to resume the path. A path that "
        "has get_state() and set_state(state) resumes without that"
    }


class Saver:
    """A failure to save becomes a warning. The run itself is still good, so it goes on."""

    def __init__(
        self,
        file: Checkpoint,
        interval: float,
        state: Callable[[], State],
        warnings: dict[str, str],
    ) -> None:
        self.file, self.interval, self.state, self.warnings = file, interval, state, warnings
        self.saved_at = time.monotonic()

    def now_and_then(self) -> None:
        if time.monotonic() - self.saved_at >= self.interval:
            self.now()

    def now(self) -> None:
        try:
            self.file.write(self.state())
            self.warnings.pop("checkpoint_failed", None)
        except CheckpointError as error:
            if "checkpoint_failed" not in self.warnings:
                log.warning("stopwise: %s", error)
            self.warnings["checkpoint_failed"] = str(error)
        self.saved_at = time.monotonic()


class ResumableLoop(RuleLoop):
    """Its state can be taken between steps, and after a read that was cut short."""

    whole_chunks = True
    identity: ModelCheck
    before_read: State | None = None
    """The cursor as it was before a read that is under way."""

    @property
    def settings(self) -> State:
        """What must be the same to resume."""
        return self.rule.identity | {"seed": self.seeds.seed}

    def restore(self, saved: State, file: CheckpointFormat) -> None:
        with file.decoding():
            file.require_same(saved["settings"], self.settings)
            self.rule.restore(saved["rule"])
            self.cursor.restore(saved["cursor"])
            tally, cursor = self.rule.tally, self.cursor
            stored.expect(cursor.given == tally.dropped + tally.n, "the counts of values disagree")
            same = set(cursor.names or ()) == set(tally.names or ())
            stored.expect(same or not cursor.given, "the names of the outputs disagree")
            self.identity.restore(saved["source"], cursor.given)
            if self.kept and cursor.given:
                if saved["values"] is None:
                    raise file.other_settings("it kept no values, and keep_values is now on")
                shape = (len(tally.names or [None]), self.rule.settings.parts, cursor.given)
                self.kept.restore(saved["values"], *shape)
        self.pace = Pace(self.rule.used)

    def state(self) -> State:
        return {
            "settings": self.settings,
            "source": self.identity.save(),
            "rule": self.rule.save(),
            "values": self.kept.save() if self.kept else None,
            "cursor": self.before_read or self.cursor.save(),
        }

    def advance(self, rows: int) -> None:
        self.before_read = self.cursor.save()
        piece = self.read(rows)
        self.identity.note(piece)
        self.take(piece)
        self.before_read = None


class SavingLoop(ResumableLoop):
    def attach(self, file: Checkpoint, saved: State | None, interval: float) -> None:
        """Continue from what was saved, or claim the path with a first checkpoint."""
        self.identity = ModelCheck(self.source, self.seeds.child(MAIN))
        if saved is None:
            file.write(self.state())
        else:
            self.restore(saved, file)
            self.warnings |= self.identity.recognise(saved["source"], file)
            self.warnings |= replay_warning(self.cursor.replayed)
        self.saver = Saver(file, interval, self.state, self.warnings)

    def step(self) -> None:
        super().step()
        self.saver.now_and_then()

    def finish(self) -> None:
        try:
            self.saver.now()
        finally:
            super().finish()
