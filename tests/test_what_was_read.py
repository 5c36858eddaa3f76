"""A result shows what it took from a file, and any text can be read with a pattern."""

import numpy as np
import pytest
from helpers import lines
from typer.testing import CliRunner

from stopwise.cli import app

X = np.random.default_rng(3).normal(300, 2, 400).round(2)
BENCH = "goos: linux\n" + lines("BenchmarkSort-8 \t 2{i} \t {x} ns/op\t 0 B/op", X) + "PASS\n"
PATTERN = r"(?P<ns>[\d.]+) ns/op"


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.mark.parametrize(
    "words",
    [
        ["analyze", "a", "--run", "x", "--run=y"],
        ["analyze", "a", "--header", "--no-header"],
        ["analyze", "a", "--warmup", "10", "--warmup", "20"],
        ["run", "mm1", "--width", "1", "--load", "0.5", "--load", "0.6"],
    ],
)
def test_an_option_given_twice_is_never_overwritten(words):
    done = command(*words)
    assert done.exit_code == 2 and "twice" in done.output
