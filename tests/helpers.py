import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.signal import lfilter
from scipy.stats import binomtest

import stopwise
from stopwise._utils.batch import Batch
from stopwise.stats.series import Series
from stopwise.stats.summary import Summary

ROOT = Path(__file__).parent.parent


def needs(found, what):
    """Skip for want of a tool, but not in CI, which installs them all."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def essence(result):
    return result.estimate, result.low, result.high, result.n


def encloses(watched, in_hand):
    """A monitor reads the values as `interval` does, and only adds to the width for its looks."""
    same = (watched.estimate, watched.n) == (in_hand.estimate, in_hand.n)
    return same and watched.low <= in_hand.low < in_hand.high <= watched.high


def plausibly_at_least(share, runs, level):
    """False if so low a share has a chance under 0.1% at this level."""
    return binomtest(round(share * runs), runs, level, alternative="less").pvalue > 0.001


def ar1(rng, n, phi):
    return lfilter([1], [1, -phi], rng.normal(size=n))


def path_of(values, size=1000):
    return stopwise.path(lambda rng: iter(np.split(values, range(size, len(values), size))))


class Process(subprocess.Popen):
    """If its test fails, it is killed and not awaited."""

    def __exit__(self, kind, *rest):
        if kind:
            self.kill()
        super().__exit__(kind, *rest)


def start(*arguments, **options):
    command = [sys.executable, "-m", "stopwise", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return Process(command, **pipes | options)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def bursts(rng, lengths):
    """1 for each of these lengths, with a short time at 0 after each."""
    times = np.stack([np.ceil(lengths), rng.geometric(0.25, len(lengths))], axis=1).ravel()
    return np.repeat(np.arange(len(times)) % 2 == 0, np.minimum(times, 2**20).astype(int)) * 1.0


def series_of(values):
    summary = Summary(1, 1)
    summary.push(Batch(None, values[None, None]))
    return Series.of(summary.view()[0], len(values))


LOGGED = np.random.default_rng(3).normal(300, 2, 1200).round(2)


def lines(template, values=LOGGED, first=0):
    return "".join(template.format(i=i, x=x) + "\n" for i, x in enumerate(values, first))


def is_all_of(result, values=LOGGED):
    return (result.n, result.estimate) == (len(values), pytest.approx(np.mean(values), rel=1e-12))


def differences(now, then, place=""):
    """New keys are none. Numbers may differ by rounding, as they do between processors."""
    if isinstance(then, list) and len(now) == len(then):
        now, then = dict(enumerate(now)), dict(enumerate(then))
    if isinstance(then, dict):
        return [x for key in then for x in differences(now[key], then[key], f"{place}/{key}")]
    same = now == (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then)
    return [] if same else [(place, now, then)]
