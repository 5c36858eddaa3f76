import concurrent.futures
import math
import threading
import time

import pytest
from helpers import essence

import stopwise
from stopwise.runner.workers import sizing
from stopwise.runner.workers.pool import Pool
from stopwise.runner.workers.sizing import Sizer


def sizes(stop, end, slots, seconds=0.01):
    """The tasks of a run whose values take this long each, with where they start."""
    sizer, start, found = Sizer(sizing.LONGEST), 0, []
    while start < min(stop or end, end):
        size = sizer.size(start, stop, end, slots, sizing.shortest_for(slots))
        sizer.note(size, size * seconds, slots)
        found.append((start, size))
        start += size
    return found


@pytest.mark.parametrize("slots", [2, 64, 200, 1000])
@pytest.mark.parametrize("ends_by", ["width", "budget"])
def test_a_minute_takes_few_tasks_and_the_last_are_short(slots, ends_by):
    n = 6000 * slots
    tasks = sizes(n, math.inf, slots) if ends_by == "width" else sizes(1e12, n, slots)
    assert len(tasks) < 40 * slots
    assert len(tasks) / 60 < 1.1 * sizing.FED
    assert max(size for _, size in tasks) * 0.01 <= sizing.LONGEST
    assert tasks[-1][1] * slots <= max(n / 32, 1.01 * slots**2)


def test_a_run_whose_stop_is_unknown_wastes_a_small_share():
    assert all(size <= max(10, start / 64) for start, size in sizes(None, 10**6, 2))


def test_a_replication_that_is_longer_than_any_task_goes_alone():
    assert {size for _, size in sizes(1000, 1000, 2, seconds=60)} == {1}


@pytest.mark.parametrize("budget", [300_001, 2**20])
def test_long_tasks_and_a_checkpoint_change_no_value(budget, tmp_path, monkeypatch):
    monkeypatch.setattr(sizing, "SHORTEST", 5.0)
    source, options = stopwise.models.pareto(), {"width": 1e-6, "max_samples": budget, "rng": 1}
    alone = stopwise.run(source, **options)
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        assert stopwise.run(source, executor=threads, **options) == alone
        stopwise.run(source, executor=threads, checkpoint=tmp_path / "c", **options)
    options["max_samples"] = 2**21
    resumed = stopwise.run(source, checkpoint=tmp_path / "c", **options)
    assert essence(resumed) == essence(stopwise.run(source, **options))


def test_local_runs_and_summaries_keep_to_the_budget():
    options = {"width": 1e-6, "max_samples": 300_001, "local_runs": "independent", "rng": 1}
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        shared = stopwise.run(stopwise.models.normal(), executor=threads, **options)
    assert shared == stopwise.run(stopwise.models.normal(), **options)
    assert shared.n_total == 300_001


def test_a_task_under_way_on_a_thread_ends_with_the_run(monkeypatch):
    monkeypatch.setattr(Sizer, "size", lambda self, start, *_: 10**6 if start else 32)
    late, ended = [], threading.Event()

    def replication(rng):
        time.sleep(0.001)
        late.append(ended.is_set())
        return rng.random()

    source = stopwise.replications(replication)
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        monkeypatch.setattr(Pool, "copies_content", False)
        assert stopwise.run(source, width=1, executor=threads).converged
        ended.set()
    assert sum(late) <= 2


def test_the_stop_is_foreseen():
    from stopwise.options.declaration import filled
    from stopwise.options.groups import RunOptions
    from stopwise.runner.driver import Driver
    from stopwise.runner.start import start

    options = filled(RunOptions, {"width": 0.01, "rng": 1, "max_samples": 5000})
    with Driver(options) as driver:
        driver.drive(run := start(driver, stopwise.models.normal(), options), None)
    assert run.rule.likely_stop == pytest.approx((2 * 1.96 / 0.01) ** 2, rel=0.15)
