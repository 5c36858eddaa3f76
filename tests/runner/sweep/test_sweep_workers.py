import collections
import concurrent.futures
import multiprocessing
import threading
import time

import pytest
from sweep_models import KINDS, flawed, generator, replications, settled

import stopwise
from stopwise.runner.sweep.queue import PointQueue, PointStatus

GRID = {"scale": [1, 2, 3]}
SHARED = [kind for kind in KINDS if kind not in ("algorithm 1", "one buffer")]


@pytest.mark.parametrize("threads", [2, 7])
@pytest.mark.parametrize("kind", SHARED)
@pytest.mark.slow
def test_threads_change_no_result(kind, threads, short_turns):
    """Two take whole turns until one point is left. Seven share every point that can be split."""
    model, options = KINDS[kind]
    with concurrent.futures.ThreadPoolExecutor(threads) as executor:
        found = stopwise.sweep(model, GRID, rng=3, executor=executor, **options)
    alone = (stopwise.run(model(x), rng=3, joint=False, **options) for x in (1, 2, 3))
    assert settled(found.results) == settled(alone)


@pytest.mark.slow
def test_processes_change_no_result(short_turns):
    kinds = ["generator", "replications", "built-in", "one buffer", "outputs"]
    grid, options = {"kind": kinds}, {"relative_width": 0.25, "rng": 1}

    def model(kind):
        return KINDS[kind][0](2)

    expected = stopwise.sweep(model, grid, **options)
    assert stopwise.sweep(model, grid, workers=2, **options) == expected
    with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert stopwise.sweep(model, grid, executor=pool, **options) == expected


@pytest.mark.parametrize("faults", [["dies"], ["dies", "crashes", "unbuilt", "none"]])
@pytest.mark.slow
def test_a_point_that_kills_its_worker_loses_no_other(faults):
    found = stopwise.sweep(flawed, {"fault": faults}, width=0.05, rng=1, workers=2)
    assert [x.reason for x in found.results] == [
        "width_reached" if fault == "none" else "simulator_failed" for fault in faults
    ]
    alone = stopwise.sweep(flawed, {"fault": faults[1:] or ["none"]}, width=0.05, rng=1)
    assert [x.n for x in found.results[1:]] == [x.n for x in alone.results[: len(faults) - 1]]


@pytest.mark.parametrize(("points", "is_path"), [(4, True), (2, False)])
def test_every_worker_is_used(points, is_path):
    """Four calls must be under way at once, or none gets past the barrier."""
    barrier, passed = threading.Barrier(4, timeout=60), threading.Event()

    def value(rng):
        if not passed.is_set():
            barrier.wait()
            passed.set()
        return rng.random()

    def model(k):
        if is_path:
            return stopwise.path(lambda rng: iter(lambda: value(rng), None))
        return stopwise.replications(value)

    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        assert stopwise.sweep(model, {"k": range(points)}, width=0.5, executor=threads).converged


@pytest.mark.parametrize("threads", [2, 8])
def test_every_point_has_an_estimate_when_the_time_runs_out(threads):
    def model(scale):
        return stopwise.replications(lambda rng: time.sleep(0.02) or rng.exponential(scale))

    with concurrent.futures.ThreadPoolExecutor(threads) as executor:
        grid = {"scale": range(1, 7)}
        found = stopwise.sweep(model, grid, width=1e-3, max_time=0.01, executor=executor)
    assert {x.reason for x in found.results} == {"max_time"}
    assert all(x.n for x in found.results)


def test_an_executor_that_has_been_shut_down_fails_the_points_and_not_the_call():
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        pass
    for model in (generator, replications):
        found = stopwise.sweep(model, {"scale": [1]}, width=1, executor=threads)
        assert "after shutdown" in found.warnings[0]


def test_a_path_moves_to_an_idle_lane_only_if_the_replay_pays():
    def path(index, simulating, left):
        known = {"turns": 1, "spent": simulating, "simulating": simulating, "left": left, "home": 0}
        return PointStatus(index, "", None, None, False, **known)

    waiting = PointQueue([path(0, 30.0, 50.0), path(1, 1.0, 5.0)], False, True)
    loads = collections.defaultdict(float, {0: 75.0})
    assert waiting.for_lane(1, loads, 1e9).index == 1
    assert loads == {0: 70, 1: 5}
    assert waiting.for_lane(1, loads, 1e9) is None
    assert waiting.for_lane(0, loads, 1e9).index == 0
