"""A point's turn: it is taken up, simulated for a while and put aside, here or on a worker."""

import contextlib
import random
import threading
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.errors import InputError
from ..._utils.signals import Signals
from ..._utils.stored import State
from ...results.amend import amend
from ...sources.base import PATIENCE, Cursor, admit_all
from ...sources.draws import Independent, IndependentCursor
from ..start import start_papers_rule
from ..workers.payload import Payload, portable
from .design import Design
from .point_run import PointRun, SliceOutcome, result_of, stepped, taken_up

LIVE = 100
"""Past this many paths under way in a process, one that is cheap to take up again is closed."""


@dataclass(frozen=True, kw_only=True)
class TimeSlice:
    index: int
    state: bytes | None
    resumed: bool
    seconds: float
    share: float
    """The point's share of the time that the sweep has left."""
    wants_probe: bool = False


@dataclass(frozen=True)
class LivePath:
    """A path between its turns. It may draw from the global generators, as Ciw's do."""

    cursor: Cursor
    generators: tuple[Any, Any]


def _generators() -> tuple[Any, Any]:
    return random.getstate(), np.random.get_state()


def _set_generators(states: tuple[Any, Any]) -> None:
    random.setstate(states[0])
    np.random.set_state(states[1])


def on_a_worker(payload: Payload, turn: TimeSlice) -> SliceOutcome:
    outcome = simulate_slice(payload, turn, Signals())
    if outcome.probe:
        outcome = replace(outcome, probe=replace(outcome.probe, made_on_worker=True))
    if error := outcome.result.error:
        return replace(outcome, result=amend(outcome.result, {}, error=portable(error)))
    return outcome


def simulate_slice(payload: Payload, turn: TimeSlice, signals: Signals) -> SliceOutcome:
    """Whatever goes wrong is this point's alone."""
    design: Design = payload.content
    is_first, began = not payload.threads, time.monotonic()
    payload.threads.add(threading.get_ident())
    try:
        with contextlib.ExitStack() as after:
            if design.is_papers_rule:
                outcome = _whole(payload, turn, signals)
            else:
                outcome = _some(payload, turn, signals, after)
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        return failure(design, error, signals)
    if is_first:  # It went on imports and the model's set-up, which say nothing of this point.
        return replace(outcome, simulating=0.0, left=None)
    return replace(outcome, overhead=time.monotonic() - began - outcome.seconds)


def failure(design: Design, error: BaseException, signals: Signals) -> SliceOutcome:
    reason = (driver := design.driver(signals)).note_failure(error)
    return SliceOutcome(result=design.without_values(reason, driver.error))


def _some(
    payload: Payload, turn: TimeSlice, signals: Signals, after: contextlib.ExitStack
) -> SliceOutcome:
    began = time.monotonic()
    source = signals.exposed(payload.part, turn.index)
    if source.read.timeout_in_process and not payload.content.timeout_in_process:
        raise InputError("this scenario has a timeout and the first has none; give each one")
    run, saved = taken_up(payload.content, source, None, signals, turn.state, turn.resumed)
    key = f"point {turn.index}"
    if saved:
        live = payload.live.pop(key, None)
        # Where threads share the generators, setting them would make another repeat its numbers.
        if live and _goes_on(live.cursor, run, saved["cursor"]) and len(payload.threads) == 1:
            after.callback(_set_generators, _generators())
            _set_generators(live.generators)
    if isinstance(run.sampler.cursor, IndependentCursor):
        run.sampler.cursor.patience = min(PATIENCE, turn.seconds / 4)
    ready, reason = time.monotonic(), None
    end = ready + min(max(turn.seconds, 10 * (ready - began)), turn.share)
    # A turn does not end between a value and its check, before it has tried to read, or in
    # the last chunk, which is not saved.
    while not (reason or payload.recalled.is_set()):
        reason, has_read = stepped(run.driver, run), bool(run.driver.simulating and run.rule.used)
        is_between = (run.rule.due and not run.rule.fresh) or run.before_last_chunk
        if has_read and not is_between and time.monotonic() >= end:
            break
    outcome = run.outcome(reason, time.monotonic() - ready)
    if turn.wants_probe and not run.driver.error:
        outcome = replace(outcome, probe=run.probe_at(turn.index))
    if reason or isinstance(run.source, Independent):
        return replace(outcome, spreads=True)
    pinned = run.sampler.cursor.replayed > 0
    if len(payload.live) < LIVE or (pinned and turn.state is not None):
        run.sampler.cursor.detach()
        run.sampler.cursor.admitted = admit_all  # Else the rule's blocks would stay in memory.
        payload.live[key] = LivePath(run.sampler.cursor, _generators())
    else:
        run.sampler.cursor.close()
    return replace(outcome, pinned=pinned)


def _goes_on(cursor: Cursor, run: PointRun, saved: State) -> bool:
    """Give the loop a path that is under way. If it has gone on elsewhere since, it catches up."""
    restored = run.sampler.cursor
    if cursor.made > restored.made:
        cursor.close()
        return False
    if (cursor.made, cursor.given) != (restored.made, restored.given):
        cursor.restore(saved)
    cursor.admitted, run.sampler.cursor = restored.admitted, cursor
    return True


def _whole(payload: Payload, turn: TimeSlice, signals: Signals) -> SliceOutcome:
    """The paper's rules cannot be put aside, so a point gets its share of the time at once."""
    design, source = payload.content, signals.exposed(payload.part, turn.index).made
    driver, began = design.driver(signals), time.monotonic()
    run, reason = start_papers_rule(driver, source, design.options), None
    while not reason:
        is_late = run.now[0] and time.monotonic() > began + turn.share
        reason = "max_time" if is_late else stepped(driver, run)
    run.close()
    return SliceOutcome(result=result_of(driver, run, reason), seconds=time.monotonic() - began)
