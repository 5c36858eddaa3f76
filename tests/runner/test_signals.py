"""Ctrl-C is an interruption wherever it lands, whatever the simulator makes of it."""

import asyncio
import contextlib
import gc
import itertools
import json
import os
import signal
import sys
import time

import numpy as np
import pytest
from helpers import essence, start

import stopwise
from stopwise import models


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def ctrl_c():
    signal.raise_signal(signal.SIGINT)
    time.sleep(600)


def turned_into(error):
    def react():
        try:
            ctrl_c()
        except KeyboardInterrupt:
            raise error from None

    return react


def swallowed():
    with contextlib.suppress(KeyboardInterrupt):
        ctrl_c()
    return 1e6  # The value of a replication that was cut short.


def source_of(kind, react, at=2500):
    calls = itertools.count()

    def one(rng):
        return react() if next(calls) == at else rng.random()

    if kind == "replications":
        return stopwise.replications(one)
    return stopwise.path(lambda rng: (one(rng) for _ in itertools.count()))


RAISING = [ctrl_c, *map(turned_into, (SystemError(), SystemExit(1), stopwise.InputError()))]


@pytest.mark.parametrize("kind", ["replications", "path"])
@pytest.mark.parametrize("react", RAISING)
def test_ctrl_c_keeps_every_value_before_it(kind, react):
    result = stopwise.run(source_of(kind, react), width=1e-3, rng=0)
    assert (result.reason, result.n_total, result.error) == ("interrupted", 2500, None)


@pytest.mark.parametrize("kind", ["replications", "path"])
@pytest.mark.parametrize("react", [*RAISING, swallowed])
@pytest.mark.slow
def test_the_resumed_run_is_the_uninterrupted_one(kind, react, tmp_path):
    options = {"width": 0.015, "rng": 0, "checkpoint": tmp_path / "run"}
    source = source_of(kind, react)
    stopped = stopwise.run(source, **options)
    assert stopped.reason == "interrupted"
    assert stopped.n <= 2500
    assert stopped.estimate < 1
    whole = stopwise.run(source, **options | {"checkpoint": None})
    assert essence(stopwise.run(source, **options)) == essence(whole)


def test_a_path_that_ends_on_ctrl_c_was_interrupted():
    def polite(rng):
        yield rng.random(1000)
        swallowed()

    result = stopwise.run(stopwise.path(polite), width=1e-3, rng=0)
    assert (result.reason, result.n_total) == ("interrupted", 1000)


def test_a_later_ctrl_c_reaches_a_simulator_that_ignored_the_first():
    def stubborn():
        swallowed()
        signal.raise_signal(signal.SIGINT)  # An echo, which must let it clean up.
        time.sleep(1.1)
        reached.append(True)
        ctrl_c()

    reached = []
    result = stopwise.run(source_of("replications", stubborn, at=5), width=0.1)
    assert (result.reason, result.n, reached) == ("interrupted", 5, [True])


def test_an_error_caused_by_an_interrupt_that_we_did_not_handle():
    def wrapped():
        raise SystemError from KeyboardInterrupt()

    assert stopwise.run(source_of("path", wrapped), width=1e-3).reason == "interrupted"


@contextlib.contextmanager
def ctrl_c_at_call(moment):
    """Send Ctrl-C as the function call with this number begins."""
    calls, tracer = itertools.count(), sys.gettrace()
    gc.disable()  # Its callbacks would be counted, and swallow exceptions.
    sys.settrace(lambda *_: signal.raise_signal(signal.SIGINT) if next(calls) == moment else None)
    try:
        yield
    finally:
        sys.settrace(tracer)
        gc.enable()


def test_ctrl_c_at_each_call_of_a_compiled_model():
    """Numba calls back into Python, and turns an exception there into a SystemError."""
    queue, reasons = models.mg1().start(np.random.default_rng(0)), []
    queue.take(16)

    def draw(rng, n):
        with ctrl_c_at_call(len(reasons)):
            return queue.take(n)

    while "max_samples" not in reasons:
        reasons.append(stopwise.run(stopwise.iid(draw), width=1, max_samples=16).reason)
    assert set(reasons[:-1]) == {"interrupted"}


def test_the_exit_code_after_ctrl_c_inside_exec(cli, tmp_path):
    (tmp_path / "model.py").write_text(
        "import signal, stopwise\n"
        "source = stopwise.replications(lambda rng: exec('signal.raise_signal(15)'))\n"
    )
    done = cli("run", "model.py:source", "--width", 1, "--json")
    assert (done.returncode, json.loads(done.stdout)["reason"]) == (130, "interrupted")


@pytest.mark.slow
def test_a_monitor_takes_all_of_an_update_or_none():
    values, held = np.random.default_rng(0).random(1100), set()
    for moment in itertools.count():
        monitor = stopwise.Monitor(width=1e-9, method="classical")
        monitor.update(values[:1000])
        monitor.update(values[1000])
        with contextlib.suppress(KeyboardInterrupt):
            with ctrl_c_at_call(moment):
                monitor.update(values[1001:])
            break
        result = monitor.result()
        assert result.estimate == pytest.approx(values[: result.n].mean(), abs=1e-12)
        held.add(result.n)
    assert held == {1001, 1100}


def test_an_interrupted_run_says_so_and_may_raise(caplog):
    stopwise.run(source_of("replications", ctrl_c, at=30), width=1e-3)
    assert "interrupted after 30 samples; the result is partial" in caplog.text
    with pytest.raises(KeyboardInterrupt) as caught:
        stopwise.run(source_of("replications", ctrl_c, at=30), width=1e-3, on_interrupt="raise")
    assert (caught.value.result.reason, caught.value.result.n) == ("interrupted", 30)


def test_the_first_ctrl_c_works_inside_asyncio():
    async def main():
        press = source_of("replications", lambda: signal.raise_signal(signal.SIGINT) or 0.5, at=30)
        return stopwise.run(press, width=1e-3, max_samples=99)

    assert asyncio.run(main()).reason == "interrupted"


def test_closing_the_terminal_keeps_the_report(tmp_path):
    ours, theirs = os.openpty()
    command = ("run", "normal", "--width", 1e-6, "--max-samples", 1e15, "--report", "out.html")
    terminal = {"stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    with start(*command, cwd=tmp_path, **terminal) as process:
        os.close(theirs)
        shown = b""
        while b"width" not in shown:
            shown += os.read(ours, 4096)
        os.close(ours)
        for _ in range(3):
            process.send_signal(signal.SIGHUP)
            time.sleep(0.1)
        process.wait(120)
    assert "the run was interrupted" in (tmp_path / "out.html").read_text()


def test_an_interrupted_selection_can_raise_as_a_run_does(caplog):
    calls = itertools.count()

    def replication(rng):
        if next(calls) == 30:
            raise KeyboardInterrupt
        return rng.normal()

    systems = dict.fromkeys("ab", stopwise.replications(replication))
    with pytest.raises(KeyboardInterrupt) as raised:
        stopwise.select(systems, goal="min", tolerance=1e-3, on_interrupt="raise")
    assert (raised.value.result.reason, raised.value.result.n_total) == ("interrupted", 30)
    assert "interrupted after 30 samples" in caplog.text
