"""A failure names its replication, and the seed that repeats it."""

import asyncio
import itertools
import os
import re
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy
import pytest
from helpers import has_ended, start, wait_until

import stopwise

cloudpickle.register_pickle_by_value(sys.modules[__name__])

FAULTS = {
    "exception": lambda: 1 / 0,
    "bad value": lambda: {"x": numpy.nan},
    "changed keys": lambda: {"y": 0.5},
    "out of bounds": lambda: {"x": 2.0},
}


def is_faulty(rng):
    return numpy.random.default_rng(rng).random() < 0.01


def model(fault, seeded, **options):
    def day(rng):
        return fault() if is_faulty(rng) else {"x": numpy.random.default_rng(rng).random()}

    return stopwise.replications(day, seeded=seeded, **options)


def said(call, *arguments, **options):
    try:
        return " ".join(call(*arguments, rng=1, **options).warnings)
    except stopwise.InputError as error:
        return str(error)


def repeater(text):
    """The seed or the generator that a message names."""
    if found := re.search(r"with seed (\d+)", text):
        return int(found[1])
    return eval(re.search(r"rng=(numpy.*?\)\)\))", text)[1], {"numpy": numpy})


CALLS = {
    "run": lambda source, **x: stopwise.run(source, width=1e-3, **x),
    "compare": lambda source, **x: stopwise.compare(source, source, width=1e-3, **x),
    "select": lambda x, **y: stopwise.select({1: x, 2: x}, goal="min", tolerance=1e-3, **y),
    "sweep": lambda source, **x: stopwise.sweep(lambda k: source, {"k": [1]}, width=1e-3, **x),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(("seeded", "threads"), [(False, 0), (True, 0), (True, 2)])
def test_a_failure_names_the_seed_that_repeats_it(fault, call, seeded, threads):
    with ThreadPoolExecutor(2) as pool:
        options = {"bounds": (0, 1), "executor": pool if threads else None}
        text = said(CALLS[call], model(FAULTS[fault], seeded), **options)
    assert text.count("This was the replication at index") == 1
    assert is_faulty(repeater(text))


@pytest.mark.parametrize("options", [{}, {"scaling": "sectioning"}, {"method": "algorithm1"}])
@pytest.mark.parametrize("kind", ["draws", "path"])
def test_draws_and_paths_name_their_generator(kind, options):
    def draw(rng, n):
        if (first := rng.random()) < 0.3:
            raise ValueError(first)
        return rng.normal(size=n)

    def path(rng):
        first = rng.random()
        yield from rng.normal(size=50)
        raise ValueError(first)

    source = stopwise.iid(draw) if kind == "draws" else stopwise.path(path)
    text = said(stopwise.run, source, width=1e-3, **options)
    assert f"ValueError: {repeater(text).random()}" in text


def hang():
    time.sleep(600)


@pytest.mark.parametrize("call", ["run", "select", "sweep"])
def test_a_dead_worker_names_the_seed_that_killed_it(call):
    def day(seed):
        time.sleep(0.002)  # So the other worker is in a replication too.
        return os._exit(3) if is_faulty(seed) else numpy.random.default_rng(seed).random()

    text = said(CALLS[call], stopwise.replications(day, seeded=True), workers=2)
    seeds = re.findall(r"with seed (\d+)", text)
    assert seeds
    assert all(is_faulty(int(seed)) for seed in seeds)


@pytest.mark.slow
def test_hung_replications_that_starve_a_sweep_are_named(caplog, monkeypatch):
    monkeypatch.setattr("stopwise.runner.workers.watch.ALARMING", 0.5)

    def interrupt_once_named(state):
        if caplog.text.count("is still running") == 2 and next(ticks) > 4:
            signal.raise_signal(signal.SIGINT)

    ticks, options = itertools.count(), {"workers": 2, "progress": interrupt_once_named, "rng": 1}
    found = stopwise.sweep(lambda k: model(hang, True), {"k": [1, 2, 3]}, width=1e-3, **options)
    hung = [x.warnings[-1] for x in found.results if "hung" in x.warning_codes]
    assert len(hung) == 2
    assert all(is_faulty(repeater(text)) for text in hung)
    assert "at k=1, the replication at index" in caplog.text


def spin():
    re.match(r"(a+)+$", "a" * 99 + "b")  # It never lets another thread run.


@pytest.mark.parametrize(("call", "workers"), [("run", None), ("select", 2), ("compare", 2)])
def test_a_replication_that_times_out_ends_the_run(call, workers):
    text = said(CALLS[call], model(spin, True, timeout=0.5), workers=workers)
    assert "timed out after 0.5 s" in text
    assert is_faulty(repeater(text))


@pytest.mark.parametrize("workers", [None, 2])
@pytest.mark.slow
def test_a_point_that_times_out_stops_no_other(workers):
    def point(hangs):
        return model(hang if hangs else lambda: {"x": 0.5}, True, timeout=0.5)

    found = stopwise.sweep(point, {"hangs": [1, 2, 0]}, width=0.05, workers=workers, rng=1)
    assert [x.reason for x in found.results] == ["simulator_failed"] * 2 + ["width_reached"]
    assert isinstance(found.results[0].error, TimeoutError)


def test_a_coroutine_is_cancelled_and_an_executor_refused():
    async def day(seed):
        return await asyncio.sleep(600 * is_faulty(seed), seed % 7)

    text = said(CALLS["run"], stopwise.replications(day, seeded=True, timeout=0.2))
    assert "timed out after 0.2 s" in text
    assert is_faulty(repeater(text))
    with ThreadPoolExecutor() as pool:
        assert "leave timeout out" in said(
            CALLS["run"], model(hang, True, timeout=1), executor=pool
        )


KILLER = """
import os, stopwise
def model(k):
    if k == 0:
        os._exit(9)
    day = lambda seed: os._exit(9) if k == 1 and seed % 9 == 0 else seed % 7
    return stopwise.replications(day, seeded=True)
"""


@pytest.mark.parametrize("killer", [0, 1])
@pytest.mark.slow
def test_a_point_that_kills_the_process_is_named_and_runs_last(killer, cli, tmp_path):
    (tmp_path / "m.py").write_text(KILLER)
    words = ("sweep", "m.py:model", "--width", 2, "--checkpoint", "c", "--seed", 1, "--vary")
    first, second = (cli(*words, f"k={killer},2,3") for _ in range(2))
    assert first.returncode == second.returncode == 9
    assert f"died while it simulated k={killer}" in second.stderr
    assert not killer or repeater(second.stderr) % 9 == 0
    assert cli(*words, "k=2,3", "--max-samples", 1).stdout.startswith("Width reached in both")


@pytest.mark.parametrize("command", ["replicate", "watch"])
@pytest.mark.slow
def test_a_program_does_not_outlive_a_killed_stopwise(command, tmp_path):
    script = "trap '' TERM; sleep 600 & echo $$ $! > draft; mv draft pids; wait"
    with start(command, "--width", 1, "--", "sh", "-c", script, "{seed}", cwd=tmp_path) as process:
        wait_until((tmp_path / "pids").exists)
        process.kill()
        pids = list(map(int, (tmp_path / "pids").read_text().split()))
        wait_until(lambda: all(map(has_ended, pids)), 20)
    assert len(pids) == 2
