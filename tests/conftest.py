import contextlib
import dataclasses
import importlib
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import stopwise

# The tests take every core already, and each command that they start would start a pool of threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Under nohup or in the background these are ignored, and so would be by the commands under test.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Import ArviZ before the workers start.

    Its first import of the day writes a file in the user's cache, and fails if two do so at once.
    """
    with contextlib.suppress(ImportError):
        importlib.import_module("arviz")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def cli(tmp_path):
    """Run the command in a process of its own, in the test's folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "stopwise", *map(str, arguments)]
        options = {"capture_output": True, "text": True, "timeout": 120, "cwd": tmp_path} | options
        return subprocess.run(command, **options)

    return run


@pytest.fixture(params=["whole", "in chunks", "in chunks without PyArrow", "streamed"])
def analyze(request, tmp_path, monkeypatch):
    """Analyze a text as a file, in each of the ways that files of different sizes are read."""
    if request.param != "whole":
        monkeypatch.setattr("stopwise.readers.opening.CHUNK", 1500)
        monkeypatch.setattr("stopwise.readers.formats.fast_text.WORTHWHILE", 0)
    if request.param.endswith("without PyArrow"):
        monkeypatch.setitem(sys.modules, "pyarrow.csv", None)
    if request.param == "streamed":
        monkeypatch.setattr("stopwise.api.analyze.STREAMED", 0)

    def run(text, column=None, **options):
        (tmp_path / "data").write_text(text)
        return stopwise.analyze(tmp_path / "data", column, **options)

    return run


@pytest.fixture
def short_turns(monkeypatch):
    """A sweep's points take turns every millisecond."""
    from stopwise.runner.sweep.scheduler import Scheduler

    turn = Scheduler.turn
    monkeypatch.setattr("stopwise.runner.sweep.queue.ROUND", 1e-9)
    monkeypatch.setattr(
        Scheduler,
        "turn",
        lambda self, *given: dataclasses.replace(
            turn(self, *given), share=1e9 if self.design.is_papers_rule else 1e-3
        ),
    )


@pytest.fixture
def no_room_for_jumps(monkeypatch):
    """Call it to take from every run the room for a rare jump, which existing data never has."""
    from stopwise.stopping.settings import Settings

    return lambda: monkeypatch.setattr(Settings, "allows_jumps", False)


@pytest.fixture
def no_repeat_check(monkeypatch):
    """For tests that count calls: no first values are simulated again to see that they repeat."""
    monkeypatch.setattr("stopwise.runner.repeat_check.MOST_PROBES", 0)


@pytest.fixture(autouse=True)
def errors_name_flags(request):
    """The readers' tests hold their errors as the command line words them."""
    from stopwise.options.spelling import on_command_line

    is_of_readers = "readers" in request.path.parts and request.path.stem != "test_frames"
    token = on_command_line.set(is_of_readers)
    yield
    on_command_line.reset(token)
