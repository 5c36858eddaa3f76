"""The procedure of `select`: every system is sampled on the same random streams."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._utils.batch import Batch, Names
from .._utils.checks import listing, show
from .._utils.errors import InputError
from .._utils.stored import State
from ..results.selection import Selection
from ..sources.base import Cursor, Source
from ..sources.draws import Independent
from ..sources.seeds import MAIN
from ..sources.steady_state import OnTheClock
from ..stopping.conclusions.standings import standings
from ..stopping.elimination import Elimination
from ..storage.file import Checkpoint
from .clock import lacking_openings, share_a_clock
from .constant import ConstantWatch
from .driver import Driver, Ended
from .giving_up import patience
from .model_check import ModelCheck
from .repeat_check import MOST_PROBES, Probes
from .sampler import Sampler, replay_warning, require_functions
from .workers.payload import Payload
from .workers.pool import Pool
from .workers.remote_cursors import RemoteCursor
from .workers.shared_cursor import SharedCursor


class MadeAtEachPoint(Sequence[tuple[Source, tuple[int, ...]]]):
    """Systems that a model makes from points. Each is made again whenever its turn comes.

    So a model that sets globals for its source has always set them last.
    """

    def __init__(self, make: Callable[[int], Source], count: int) -> None:
        self._make = make
        self._count = count
        self._last: tuple[int, Source] | None = None

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> Any:
        index, last = range(self._count)[index], self._last
        if last is None or last[0] != index:
            last = self._last = (index, self._make(index))
        return last[1], ()

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._make, self._count)


@dataclass(frozen=True)
class Systems:
    """The systems, in the form in which workers get them."""

    names: tuple[Any, ...]
    members: Sequence[tuple[Source, tuple[int, ...]]]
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

    @property
    def timeout_in_process(self) -> bool:
        return any(source.timeout_in_process for source, _ in self.members)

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


class SelectionRun:
    """A selection, which samples the systems that are behind and compares them all once none is."""

    def __init__(
        self, driver: Driver, elimination: Elimination, systems: Systems, budget: int
    ) -> None:
        self.driver, self.elimination, self.systems = driver, elimination, systems
        self.budget, self.used, self.constant = budget, 0, ConstantWatch()
        pool = driver.open_pool(systems)
        self.samplers = [self._sampler(index, pool) for index in range(len(systems.names))]
        self.current = 0
        self._have_a_clock = False
        self.behind: list[int] = []

    def _sampler(self, index: int, pool: Pool | None) -> Sampler:
        source, seeds = self.systems.members[index][0], self.driver.seeds.child(MAIN)
        rule, cursor = self.elimination.rules[index], self._cursor(index, pool)
        check = ModelCheck(source, seeds) if self.driver.file else None
        pick = None if source.has_clock else functools.partial(self.systems.value, index)
        return Sampler(self.driver, source, cursor, rule, check, pick=pick)

    def _cursor(self, index: int, pool: Pool | None) -> Cursor:
        source, seeds = self.systems.members[index][0], self.driver.seeds.child(MAIN)
        if pool and isinstance(source, Independent):
            return SharedCursor(source, seeds, pool, self.budget, None, index)
        if not isinstance(source, OnTheClock):
            return RemoteCursor((index,), seeds, pool) if pool else source.open(seeds)
        stream = RemoteCursor((index, 0), seeds, pool) if pool else source.members[0][0].open(seeds)
        warmup_time = self.elimination.rules[index].settings.warmup_time or 0.0
        cursor = source.with_warmup_time(warmup_time).over([stream])
        cursor.sets_own_clock = False
        return cursor

    def step(self) -> None:
        elimination, rules = self.elimination, self.elimination.rules
        if not self.behind:
            self.behind = self._without_a_clock()
        if not self.behind:
            if elimination.met:
                raise Ended("selected")
            self.behind = elimination.behind()[::-1]
        if self.behind:  # The systems take turns, so that all are under way on the workers.
            if self.used >= self.budget:
                raise Ended("max_samples")
            self.current = self.behind.pop()
            sampler, rule = self.samplers[self.current], rules[self.current]
            self.systems.members[self.current]  # Its model may have globals to set.
            want = rule.tally.to_drop + elimination.n - rule.n
            used = rule.used
            sampler.advance(min(want, rule.tally.rows_within(self.budget - self.used)))
            self.used += rule.used - used
            sampler.cursor.detach()
        else:
            self._require_one_row()
            elimination.look()
            self.current = next((k for k, x in enumerate(rules) if x.failed), self.current)
            require_functions(self.driver, rules)
            if not self.driver.options["max_samples"] and any(
                map(self._is_missing, elimination.contenders)
            ):
                raise Ended("mostly_missing")
            self.constant.note(rules[k] for k in elimination.contenders)

    def _without_a_clock(self) -> list[int]:
        """The event simulations that must go on before all can share a clock. Then they do."""
        if self._have_a_clock:
            return []
        cursors = {index: sampler.cursor for index, sampler in enumerate(self.samplers)}
        unopened = lacking_openings(cursors)
        if not unopened:
            share_a_clock(cursors.values())
            self._have_a_clock = True
        return unopened

    def _require_one_row(self) -> None:
        names = self.elimination.rules[self.current].names or ()
        if len(names) > 1:
            raise InputError(
                f"the systems give {listing(names)}; name the one to compare with output"
            )

    def _is_missing(self, index: int) -> bool:
        rule, source = self.elimination.rules[index], self.systems.members[index][0]
        is_late = rule.settings.has_gaps and rule.n >= patience(source)
        return is_late and rule.targets[0].counted < rule.method.least

    def result(self, reason: str) -> Selection:
        error, warnings = self.driver.error, dict(self.driver.warnings)
        name, cursors = show(self.systems.names[self.current]), [x.cursor for x in self.samplers]
        if isinstance(error, InputError):
            error.args = (f"in the system {name}, {error}",)
        elif error:
            warnings[reason] = f"in {name}, {warnings[reason]}"
        unread = sum(cursor.unread for cursor in cursors if not cursor.divisible)
        facts = (reason, self.used + unread, self.driver.claimed_seed, error)
        output = self.systems.compared(cursors[0].names)
        return standings(self.elimination, self.systems.names, output, warnings, *facts)

    def probes(self) -> Probes:
        probes = {}
        for index, sampler in enumerate(self.samplers[:MOST_PROBES]):
            find_source = functools.partial(_system_in, index=index)
            if probe := sampler.probe(find_source, on_workers=self.driver.pool is not None):
                probes[index] = replace(probe, runs_beside_paths=not probe.is_independent)
        return probes

    def close(self) -> None:
        for sampler in self.samplers:
            self.driver.warnings |= sampler.cursor.positions.findings()
            sampler.cursor.close()

    @property
    def _settings(self) -> State:
        return self.elimination.rules[0].identity | {
            "seed": self.driver.seeds.seed,
            "the systems": list(map(str, self.systems.names)),
            "goal": "min" if self.elimination.sign > 0 else "max",
            "output": self.systems.output,
        }

    def save(self) -> None:
        assert self.driver.file
        state = {"settings": self._settings, "contest": self.elimination.save()}
        self.driver.file.write(state | {"systems": [x.state() for x in self.samplers]})

    def resume(self, saved: State, file: Checkpoint) -> None:
        with file.decoding():
            file.require_same(saved["settings"], self._settings)
            for sampler, system in zip(self.samplers, saved["systems"], strict=True):
                sampler.restore(system)
                self.used += sampler.rule.used
            self.elimination.restore(saved["contest"])
        for sampler, system in zip(self.samplers, saved["systems"], strict=True):
            assert sampler.check
            self.driver.warnings |= sampler.check.recognise(system["source"], file)
        self.driver.warnings |= replay_warning(sum(x.cursor.replayed for x in self.samplers))


def _system_in(payload: Payload, index: int) -> Source:
    return payload.content.members[index][0]
