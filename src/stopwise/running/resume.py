"""The loop with a checkpoint."""

import re
import time
from typing import Any

import numpy as np

from .. import _stored as stored
from .._errors import CheckpointError
from ..checkpoints.file import Checkpoint
from ..diagnostics.forecast import Pace
from ..sources.seeds import MAIN
from . import identity
from .loop import RuleLoop, log


class SavingLoop(RuleLoop):
    def attach(self, file: Checkpoint, saved: dict[str, Any] | None, interval: float) -> None:
        """Continue from what was saved, or claim the path with a first checkpoint."""
        self.file, self.interval = file, interval
        self.fingerprint = identity.fingerprint(self.source)
        self.opening, self.opened = np.empty(0), 0
        # The cursor as it was before a read that is under way, since that may be cut short.
        self.before_read: dict[str, Any] | None = None
        if saved is None:
            file.write(self._state())
        else:
            with file.decoding():
                self._restore(saved)
            self._recognise(saved["source"])
            if replayed := self.cursor.replayed:
                self.warnings["replayed"] = (
                    f"{replayed:,} values were simulated again to resume the path. A path that "
                    "has get_state() and set_state(state) resumes without that"
                )
                log.warning("stopwise: replaying %s values of the path", f"{replayed:,}")
        self.saved_at = time.monotonic()

    def _restore(self, saved: dict[str, Any]) -> None:
        self.file.require_same(saved["settings"], self.rule.identity | {"seed": self.seeds.seed})
        self.rule.restore(saved["rule"])
        self.cursor.restore(saved["cursor"])
        tally, cursor, source = self.rule.tally, self.cursor, saved["source"]
        stored.expect(cursor.given == tally.dropped + tally.n, "the counts of values disagree")
        same = set(cursor.names or ()) == set(tally.names or ())
        stored.expect(same or not cursor.given, "the names of the outputs disagree")
        stored.expect(source.keys() >= self._state()["source"].keys(), "the source is not named")
        self.opening = stored.array(source["opening"], "the opening values", None)
        if self.kept:
            if saved["values"] is None and cursor.given:
                raise self.file.other_settings("it kept no values, and keep_values is now on")
            if cursor.given:
                shape = (len(tally.names or [None]), self.rule.settings.parts, cursor.given)
                self.kept.restore(saved["values"], *shape)
        self.opened = stored.count(source["opened"], "the opening", min(cursor.made, 16))
        self.pace = Pace(self.rule.used)

    def _recognise(self, saved: dict[str, Any]) -> None:
        """Refuse another model. Changed code passes if it still begins with the same values."""
        label = self.source.label
        if self.source.label_is_complete and saved["label_is_complete"]:
            undigested = re.sub("#[0-9a-f]{16}", "", label)  # As version 1 wrote it.
            if label == undigested or saved["label"] != undigested:
                self.file.require_same({"the model": saved["label"]}, {"the model": label})
                return
        if saved["fingerprint"] == self.fingerprint or not self.opened:
            return
        again = identity.opening(self.source, self.seeds.child(MAIN), self.opened)
        if again.shape != self.opening.shape or not np.allclose(again, self.opening, 1e-12, 0):
            raise self.file.other_settings(
                f"the simulator has changed, and no longer gives the values that {saved['label']} "
                "gave from the same seed"
            )
        if 2 * len(np.unique(again)) <= max(self.opened, 2):
            self.warnings["source_changed"] = (
                "the simulator's code or parameters may have changed since the checkpoint, and its "
                "first values are too alike to show whether it is the same model"
            )

    def _state(self) -> dict[str, Any]:
        return {
            "settings": self.rule.identity | {"seed": self.seeds.seed},
            "source": {
                "label": self.source.label,
                "label_is_complete": self.source.label_is_complete,
                "fingerprint": self.fingerprint,
                "opening": self.opening,
                "opened": self.opened,
            },
            "rule": self.rule.save(),
            "values": self.kept.save() if self.kept else None,
            "cursor": self.before_read or self.cursor.save(),
        }

    def advance(self, rows: int) -> None:
        self.before_read = self.cursor.save()
        # Chunks are drawn whole, so that a larger budget later continues the very same run.
        piece = self.simulate(self.cursor.read, min(self.rule.room, rows))
        if piece is not None and self.opened < identity.opening_length(self.source):
            first = piece[: identity.opening_length(self.source) - self.opened]
            self.opening = np.append(self.opening, first.data.transpose(2, 0, 1))
            self.opened += len(first)
        self.take(piece)
        self.before_read = None

    def step(self) -> None:
        super().step()
        if time.monotonic() - self.saved_at >= self.interval:
            self._save()

    def _save(self) -> None:
        try:
            self.file.write(self._state())
            self.warnings.pop("checkpoint_failed", None)
        except CheckpointError as error:  # The run itself is still good, so it goes on.
            if "checkpoint_failed" not in self.warnings:
                log.warning("stopwise: %s", error)
            self.warnings["checkpoint_failed"] = str(error)
        self.saved_at = time.monotonic()

    def finish(self) -> None:
        try:
            self._save()
        finally:
            super().finish()
