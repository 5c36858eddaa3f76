"""The loop that feeds a contest, with every system on the same random streams."""

import functools
from dataclasses import dataclass
from typing import Any

from .._utils import stored
from .._utils.batch import Batch, Names
from .._utils.checks import listing, show
from .._utils.errors import InputError
from .._utils.signals import Signals
from .._utils.stored import State
from ..results.selection import Selection
from ..sources.base import Cursor, Source
from ..sources.draws import Independent
from ..sources.seeds import MAIN
from ..stopping.conclusions.standings import standings
from ..stopping.elimination import Elimination
from ..storage.file import Checkpoint
from .loop import Budget, Ended, Loop
from .model_check import ModelCheck
from .resume import Saver, replay_warning
from .workers.pool import Pool
from .workers.remote_cursors import RemoteCursor
from .workers.shared_cursor import SharedCursor


@dataclass(frozen=True)
class Systems:
    """The systems, in the form in which workers get them."""

    names: tuple[Any, ...]
    members: tuple[tuple[Source, tuple[int, ...]], ...]
    output: str | None
    controls: tuple[str, ...] = ()
    takes_all: bool = False
    """Whether what is compared is a function of the outputs."""

    @property
    def timed(self) -> bool:
        return any(source.timed for source, _ in self.members)

    @property
    def awaits(self) -> bool:
        return all(source.awaits for source, _ in self.members)

    def compared(self, names: Names) -> str | None:
        """The name of the one output that is compared, if it has one."""
        others = [name for name in names or () if name not in self.controls]
        return self.output or (others[0] if len(others) == 1 and not self.takes_all else None)

    def value(self, index: int, batch: Batch) -> Batch:
        """The outputs from which the systems are compared."""
        names, output = batch.names or (), self.output
        others = [name for name in names if name not in self.controls]
        if self.takes_all or (output is None and len(others) < 2):
            return Batch(
                batch.names if self.takes_all or self.controls else None, batch.data[:, :1]
            )
        if output not in others:
            raise InputError(
                f"the system {show(self.names[index])} gives {listing(names) or 'no names'}; "
                + ("name the one to compare with output" if names else "leave output out")
            )
        kept = [k for k, name in enumerate(names) if name == output or name in self.controls]
        return Batch(tuple(names[k] for k in kept) if self.controls else None, batch.data[kept, :1])


class ContestLoop(Loop[Selection]):
    def __init__(
        self,
        elimination: Elimination,
        field: Systems,
        pool: Pool | None,
        budget: Budget,
        seed: int,
        signals: Signals,
    ) -> None:
        super().__init__(budget, seed, signals)
        self.elimination, self.field = elimination, field
        self.cursors = [self._open(index, pool) for index in range(len(field.names))]
        for index, cursor in enumerate(self.cursors):
            cursor.admitted = functools.partial(self._admitted, index)
        self.used, self.turn = 0, 0
        self.waiting: list[int] = []
        self.saver: Saver | None = None
        self.identities: list[ModelCheck] = []
        self.before_read: State | None = None

    def _open(self, index: int, pool: Pool | None) -> Cursor:
        source, seeds = self.field.members[index][0], self.seeds.child(MAIN)
        if pool and isinstance(source, Independent):
            return SharedCursor(source, seeds, pool, self.budget.samples, None, index)
        return RemoteCursor(index, seeds, pool) if pool else source.open(seeds)

    def _admitted(self, index: int, batch: Batch, position: int) -> int:
        rule = self.elimination.rules[index]
        if not (len(batch) and rule.settings.bounds):
            return len(batch)
        return rule.tally.bounds_check.admitted(self.field.value(index, batch), position)

    def step(self) -> None:
        elimination = self.elimination
        if not self.waiting:
            if elimination.met:
                raise Ended("selected")
            self.waiting = elimination.behind()[::-1]
        if self.waiting:  # The systems take turns, so that all are under way on the workers.
            self._advance(self.waiting.pop())
        else:
            elimination.look()
            self.turn = next((k for k, x in enumerate(elimination.rules) if x.failed), self.turn)
            self.require_functions(elimination.rules)
            self.constant.note(elimination.rules[k] for k in elimination.contenders)
        if self.saver:
            self.saver.now_and_then()

    def _advance(self, index: int) -> None:
        if self.used >= self.budget.samples:
            raise Ended("max_samples")
        rule, cursor, self.turn = self.elimination.rules[index], self.cursors[index], index
        want = min(
            rule.tally.to_drop + self.elimination.n - rule.n, self.budget.samples - self.used
        )
        self.before_read = cursor.save() if self.saver else None
        piece = self.simulate(cursor.read, want)
        if piece is None:
            raise Ended("source_ended")
        if len(piece):
            rule.push(self.field.value(index, piece))
            self.used += len(piece)
            if self.saver:
                self.identities[index].note(piece)
        cursor.spare = Batch(cursor.spare.names, cursor.spare.data.copy())  # It may be shared.
        self.before_read = None

    def read_up_to_failure(self) -> bool:
        return self.cursors[self.turn].failure is not None

    def report(self, reason: str) -> Selection:
        warnings = dict(self.warnings)
        if self.error and (failure := warnings.get("simulator_failed")):
            warnings["simulator_failed"] = f"in {show(self.field.names[self.turn])}, {failure}"
        unread = sum(cursor.unread for cursor in self.cursors if not cursor.divisible)
        facts = (reason, self.used + unread, self.seeds.seed, self.error)
        output = self.field.compared(self.cursors[0].names)
        return standings(self.elimination, self.field.names, output, warnings, *facts)

    def final(self, reason: str) -> Selection:
        if isinstance(self.error, InputError):
            self.error.args = (f"in the system {show(self.field.names[self.turn])}, {self.error}",)
        return self.report(reason)

    def finish(self) -> None:
        try:
            if self.saver:
                self.saver.now()
        finally:
            for cursor in self.cursors:
                cursor.close()

    def attach(self, file: Checkpoint, saved: State | None, interval: float) -> None:
        """Continue from what was saved, or claim the path with a first checkpoint."""
        self.identities = [ModelCheck(x, self.seeds.child(MAIN)) for x, _ in self.field.members]
        if saved is None:
            file.write(self._state())
        else:
            with file.decoding():
                file.require_same(saved["settings"], self._state()["settings"])
                self._restore(saved)
            for identity, system in zip(self.identities, saved["systems"], strict=True):
                self.warnings |= identity.recognise(system["source"], file)
            self.warnings |= replay_warning(sum(cursor.replayed for cursor in self.cursors))
        self.saver = Saver(file, interval, self._state, self.warnings)

    def _restore(self, saved: State) -> None:
        each = (self.elimination.rules, self.cursors, self.identities, saved["systems"])
        for rule, cursor, identity, system in zip(*each, strict=True):
            rule.restore(system["rule"])
            cursor.restore(system["cursor"])
            identity.restore(system["source"], cursor.given)
            stored.expect(cursor.given == rule.used, "the counts of values disagree")
            self.used += rule.used
        self.elimination.restore(saved["contest"])

    def _state(self) -> State:
        elimination, cursors = self.elimination, [cursor.save() for cursor in self.cursors]
        cursors[self.turn] = self.before_read or cursors[self.turn]
        return {
            "settings": elimination.rules[0].identity
            | {
                "seed": self.seeds.seed,
                "the systems": list(map(str, self.field.names)),
                "goal": "min" if elimination.sign > 0 else "max",
                "output": self.field.output,
            },
            "contest": elimination.save(),
            "systems": [
                {"source": identity.save(), "rule": rule.save(), "cursor": cursor}
                for identity, rule, cursor in zip(
                    self.identities, elimination.rules, cursors, strict=True
                )
            ],
        }
