import importlib
import os
import sys

import psutil
import pytest
from helpers import has_ended, wait_until

import stopwise
from stopwise.runner.workers import teams

MODEL = """
import os, pathlib, time
time.sleep({pause})
DATA = float(pathlib.Path(__file__).with_name("data").read_text())
def day(rng):
    return {{"x": {shift} + DATA + rng.random(), "pid": os.getpid()}}
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "data").write_text("0")
    yield lambda shift=0, pause=0: (tmp_path / "edited.py").write_text(
        MODEL.format(shift=shift, pause=pause)
    )
    sys.modules.pop("edited", None)
    teams.IDLE.keep()


def simulate(fn, **options):
    source = stopwise.replications(fn)
    options = {"width": {"x": 1e-9}, "max_samples": 30, "keep_values": True} | options
    found = stopwise.run(source, workers=2, rng=1, **options)
    return found, set(found.values_frame()["pid"].astype(int))


def children():
    return {child.pid for child in psutil.Process().children(recursive=True)}


def test_a_second_run_has_the_same_workers_and_its_own_function(write):
    simulate(lambda rng: {"x": rng.random(), "pid": os.getpid()})
    before = children()
    found, pids = simulate(lambda rng: {"x": 50 + rng.random(), "pid": os.getpid()})
    assert pids <= before and found["x"].estimate > 50


def test_workers_are_kept_until_a_module_of_theirs_is_edited(write):
    write()
    day = importlib.import_module("edited").day
    first, _ = simulate(day)
    before = children()
    again, pids = simulate(day)
    assert pids <= before and again["x"] == first["x"]
    write(shift=100)
    assert simulate(day)[0]["x"].estimate == pytest.approx(first["x"].estimate + 100)


def test_a_reload_reaches_the_workers_though_no_code_changed(write, tmp_path):
    write()
    simulate((module := importlib.import_module("edited")).day)
    (tmp_path / "data").write_text("7")
    assert simulate(importlib.reload(module).day)[0]["x"].estimate > 7


def test_a_change_of_environment_reaches_the_workers(write, monkeypatch):
    for value in (1, 2):
        monkeypatch.setenv("SHIFT", str(value))
        found, _ = simulate(lambda rng: {"x": int(os.environ["SHIFT"]), "pid": 0})
        assert found["x"].estimate == value


def test_a_worker_that_died_while_idle_is_replaced(write):
    def day(rng):
        return {"x": rng.random(), "pid": os.getpid()}

    first, pids = simulate(day)
    psutil.Process(pid := min(pids)).kill()
    wait_until(lambda: not psutil.pid_exists(pid))
    assert simulate(day)[0]["x"] == first["x"]


def test_idle_workers_go_in_the_end(write, monkeypatch):
    monkeypatch.setattr(teams, "KEPT", 0.1)
    _, pids = simulate(lambda rng: {"x": rng.random(), "pid": os.getpid()})
    wait_until(lambda: all(map(has_ended, pids)))
    assert not teams.IDLE.teams


def test_starting_up_does_not_count_against_the_time(write):
    write(pause=1)
    found, _ = simulate(importlib.import_module("edited").day, max_time=0.5, max_samples=1e7)
    assert found.reason == "max_time" and found.n > 0
