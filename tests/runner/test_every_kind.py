"""Every kind of run survives an interruption, a kill and a hung replication, and resumes."""

import inspect
import multiprocessing
import os
import signal
import time
from functools import partial

import psutil
import pytest
from helpers import essence

import stopwise

GRID = {"scale": [1, 2, 6]}


def model(trap, caller):
    """While the file `trap` exists, about one replication in 150 does what the file says."""

    def day(rng, scale=1):
        value, chance = rng.exponential(scale), rng.random()
        if chance < 1 / 150 and scale == 6 and trap.exists():
            fault = trap.read_text()
            if fault == "kill":
                psutil.Process(caller).kill()
            if fault == "interrupt":
                trap.unlink(missing_ok=True)
                os.kill(caller, signal.SIGINT)
            time.sleep(60)
        return value

    return day


def at(day, scale):
    return stopwise.replications(partial(day, scale=scale))


def sweep(day, **options):
    return stopwise.sweep(stopwise.replications(day), GRID, half_width=0.4, **options)


KINDS = {
    "run": lambda day, **x: stopwise.run(at(day, 6), half_width=0.4, **x),
    "run of curves": lambda day, **x: stopwise.run(
        stopwise.curves(lambda rng: [day(rng, 6), day(rng)]), half_width=0.5, **x
    ),
    "ratio": lambda day, **x: stopwise.ratio(
        stopwise.replications(lambda rng: (day(rng, 6), day(rng))), half_width=0.6, **x
    ),
    "compare": lambda day, **x: stopwise.compare(at(day, 6), at(day, 1), half_width=0.4, **x),
    "select": lambda day, **x: stopwise.select(
        {"a": at(day, 6), "b": at(day, 6.01)}, goal="min", tolerance=0.2, **x
    ),
    "solve": lambda day, **x: stopwise.solve(
        stopwise.replications(day), GRID, at_most=5.5, tolerance=0.1, **x
    ),
    "sweep": sweep,
    "sweep in step": partial(sweep, equal_n=True),
    "sweep with a baseline": partial(sweep, baseline=1),
    "sweep with a baseline and its own counts": partial(sweep, baseline=1, equal_n=False),
}
every_kind = pytest.mark.parametrize("kind", KINDS)
with_and_without_workers = pytest.mark.parametrize(
    "workers", [1, pytest.param(2, marks=pytest.mark.slow)]
)


def numbers(found):
    """The estimate, the ends and the count of every interval in any kind of result."""
    if isinstance(found, stopwise.Result):
        return essence(found)
    if isinstance(found, stopwise.Selection):
        return found.best, dict(found.systems)
    if isinstance(found, stopwise.Solution):
        return found.value, numbers(found.tried)
    if isinstance(found, stopwise.Sweep):
        differences = found.differences.results if found.differences else ()
        return [numbers(one) for one in (*found.results, *differences)]
    return [numbers(one) for one in found.values()]


def call(kind, folder, **options):
    day = model(folder / "trap", os.getpid())
    return KINDS[kind](day, rng=1, checkpoint=folder / "saved", **options)


def resumes_to_the_unbroken_result(kind, folder):
    (folder / "trap").unlink(missing_ok=True)
    unbroken = KINDS[kind](model(folder / "trap", 0), rng=1)
    resumed, again = call(kind, folder), call(kind, folder)
    return unbroken.converged and numbers(unbroken) == numbers(resumed) == numbers(again)


def test_every_function_that_takes_a_checkpoint_is_tried():
    functions = filter(inspect.isfunction, (getattr(stopwise, x) for x in stopwise.__all__))
    saving = {x.__name__ for x in functions if "checkpoint" in inspect.signature(x).parameters}
    # A study refuses a checkpoint, and a plan is the start of a run.
    assert saving - {"study", "plan"} == {kind.split()[0] for kind in KINDS}


@every_kind
@with_and_without_workers
def test_an_interruption_during_a_slow_replication(kind, workers, tmp_path):
    (tmp_path / "trap").write_text("interrupt")
    found = call(kind, tmp_path, workers=workers, on_interrupt="return")
    assert found.reason == "interrupted"
    assert resumes_to_the_unbroken_result(kind, tmp_path)


@pytest.mark.slow
@every_kind
def test_a_hung_replication_at_the_deadline(kind, tmp_path):
    """Without workers, only an interruption can end a replication."""
    (tmp_path / "trap").write_text("hang")
    found = call(kind, tmp_path, workers=2, max_time=2)
    assert found.reason == "max_time"
    assert resumes_to_the_unbroken_result(kind, tmp_path)


@pytest.mark.slow
@every_kind
@with_and_without_workers
def test_a_kill(kind, workers, tmp_path):
    (tmp_path / "trap").write_text("kill")
    job = partial(call, kind, tmp_path, workers=workers, checkpoint_interval=0.002)
    child = multiprocessing.get_context("spawn").Process(target=job)
    child.start()
    child.join(120)
    assert child.exitcode == -signal.SIGKILL
    assert resumes_to_the_unbroken_result(kind, tmp_path)


def test_a_scenario_that_had_ended_goes_on_for_a_narrower_width(tmp_path):
    study = partial(
        stopwise.sweep,
        stopwise.replications(model(tmp_path / "trap", 0)),
        GRID,
        baseline=1,
        equal_n=False,
        rng=1,
        checkpoint=tmp_path / "saved",
    )
    first = study(half_width=0.4)
    assert first.at(scale=2).n < first.at(scale=1).n
    finer = study(half_width=0.25)
    assert finer.converged
    assert finer.at(scale=2).n > first.at(scale=2).n
