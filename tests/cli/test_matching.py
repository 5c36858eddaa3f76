import json
import sys

import pytest

import stopwise

SUMMARY = """import random, sys
random.seed(sys.argv[1]); tills = int(sys.argv[2])
print("Run complete"); print("Mean wait:", 10 / tills + random.random(), "min")
print("Served:", 100 + random.random()); print("Bye")"""
BOTH = r"Mean wait: (?P<wait>\S+)|Served: (?P<served>\S+)"


def command(tills="2"):
    return [sys.executable, "-S", "-c", SUMMARY, "{seed}", tills]


@pytest.mark.parametrize("pattern", [BOTH, r"wait: (?P<wait>\S+) min\nServed: (?P<served>\S+)"])
def test_a_summary_of_several_lines_needs_no_wrapper(pattern):
    found = stopwise.run(stopwise.program(command(), match=pattern), width=2, rng=1)
    assert (int(found["wait"].estimate), int(found["served"].estimate)) == (5, 100)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        (r"Lost: (\S+)", "nothing that it printed"),
        (r": (\S+)", "several times"),
        ("Run (.*)", "no number"),
    ],
)
def test_a_pattern_that_does_not_fit_says_why(pattern, cause):
    assert cause in str(stopwise.run(stopwise.program(command(), match=pattern), width=2).error)


def test_the_commands_take_it(cli):
    shared = ("--width", 2, "--json", "--seed", 1, "--match", BOTH)
    one = json.loads(cli("replicate", *shared, "--", *command()).stdout)
    swept = json.loads(cli("sweep", "--vary", "tills=2", *shared, "--", *command("{tills}")).stdout)
    assert one["outputs"]["wait"]["estimate"] == swept["points"][0]["outputs"]["wait"]["estimate"]
