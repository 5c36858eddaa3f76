"""A worker serves one call, so nothing of an earlier call can reach a later one."""

import importlib
import multiprocessing
import os
import subprocess
import sys
from unittest import mock

import pytest
from helpers import has_ended

import stopwise

SHOP = """
import functools, pathlib, time
time.sleep({pause})

@functools.cache
def demand():
    return float(pathlib.Path(__file__).with_name("demand").read_text())

def day(rng):
    return {{"x": demand() + rng.random()}}
"""


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """Call it to write and import a module that reads a data file once."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "demand").write_text("10")

    def imported(pause=0):
        (tmp_path / "shop.py").write_text(SHOP.format(pause=pause))
        return importlib.import_module("shop")

    yield imported
    sys.modules.pop("shop", None)


def simulate(fn, **options):
    options = {"width": {"x": 1e-9}, "max_samples": 30, "workers": 2, "rng": 1} | options
    return stopwise.run(stopwise.replications(fn), **options)


def test_an_edited_data_file_reaches_the_workers(shop, tmp_path):
    module = shop()
    assert simulate(module.day)["x"].estimate < 11
    (tmp_path / "demand").write_text("70")
    module.demand.cache_clear()
    assert simulate(module.day)["x"].estimate > 70


def test_an_attribute_that_was_removed_is_gone_on_the_workers():
    class Clinic:
        rate = 1

        def __call__(self, rng):
            return {"x": self.rate + rng.random()}

    class Busy(Clinic):
        pass

    with mock.patch.object(Busy, "rate", 100):
        assert simulate(Busy())["x"].estimate > 100
    assert simulate(Busy())["x"].estimate < 2


def test_workers_end_with_their_call(tmp_path):
    def day(rng):
        (tmp_path / str(os.getpid())).touch()
        return {"x": rng.random()}

    simulate(day)
    workers = {int(path.name) for path in tmp_path.iterdir()} - {os.getpid()}
    assert workers
    assert all(map(has_ended, workers))


def in_a_child():
    simulate(lambda rng: {"x": rng.random()})


def test_a_child_of_multiprocessing_exits_at_once():
    child = multiprocessing.get_context("spawn").Process(target=in_a_child)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_what_a_model_prints_on_a_worker_is_not_lost():
    script = (
        "import os, stopwise; caller = os.getpid()\n"
        "def day(rng): os.getpid() == caller or print('a day'); return rng.random()\n"
        "stopwise.run(stopwise.replications(day), width=1e-9, max_samples=30, workers=2)"
    )
    environment = {key: x for key, x in os.environ.items() if key != "PYTHONUNBUFFERED"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert done.stdout.count(b"a day") >= 30


def test_starting_up_does_not_count_against_the_time(shop):
    found = simulate(shop(pause=1).day, max_time=0.5, max_samples=1e7)
    assert found.reason == "max_time"
    assert found.n > 0


def test_a_daemon_process_is_told_that_it_can_have_no_workers(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    with pytest.raises(stopwise.InputError, match=r"daemon process.*workers=1"):
        stopwise.run(stopwise.replications(lambda rng: rng.random()), width=1, workers=2)
