"""What differs between systems. `make test-windows` runs these in a Windows Python too."""

import os
import time

import psutil
import pytest

import stopwise

on_windows = pytest.mark.skipif(os.name != "nt", reason="needs Windows")
MODEL = """
import stopwise

def model(mean=0):
    return stopwise.replications(lambda rng: rng.normal(mean))
"""


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_workers_and_a_checkpoint_change_no_digit(tmp_path):
    source = stopwise.replications(lambda rng: rng.exponential())
    options = {"rng": 1, "checkpoint": tmp_path / "saved", "workers": 2}
    stopwise.run(source, width=0.5, **options)
    found, expected = (
        stopwise.run(source, width=0.2, **options),
        stopwise.run(source, width=0.2, rng=1),
    )
    assert (found.low, found.high, found.n) == (expected.low, expected.high, expected.n)
