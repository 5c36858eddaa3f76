import json

import pandas as pd
import pytest

import stopwise
from stopwise.cli.words import with_ranges

MODEL = """
import stopwise
day = stopwise.replications(
    lambda rng, nurses, mean_gap=30: {"wait": rng.normal(mean_gap / nurses), "cost": nurses}
)
"""


def test_the_command_is_the_function(cli, tmp_path):
    (tmp_path / "m.py").write_text(MODEL)
    grid = ("--vary", "nurses=2..39", "--vary", "mean-gap=30,60", "--solve-for", "nurses")
    target = ("--at-most", "wait=6.8", "--tolerance", 0.25, "--seed", 1)
    done = cli("solve", "m.py:day", *grid, *target, "--json", "--csv", "tried.csv")
    exec(MODEL, scope := {})
    points = {"nurses": range(2, 40), "mean_gap": [30, 60]}
    expected = stopwise.solve(
        scope["day"], points, vary="nurses", at_most={"wait": 6.8}, tolerance=0.25, rng=1
    )
    assert (done.returncode, json.loads(done.stdout)) == (0, expected.to_dict())
    assert [answer["value"] for answer in expected.to_dict()["answers"]] == [5, 9]
    assert len(pd.read_csv(tmp_path / "tried.csv")) == 2 * len(expected.tried)


@pytest.mark.parametrize(("budget", "code"), [(1000, 0), (30, 3)])
def test_a_program_is_solved_for_within_its_budget(budget, code, cli):
    question = ("--vary", "x=1..4", "--at-least", 2.5, "--tolerance", 0.2, "--max-samples", budget)
    program = ("awk", "BEGIN {srand({seed}); print {x} + rand() / 10}")
    done = cli("solve", *question, "--seed", 1, "--", *program)
    assert done.returncode == code
    assert done.stdout.startswith("Not solved" if code else "Solved: x=3.")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("2..5", "2 3 4 5"),
        ("1..-1", "1 0 -1"),
        ("100..300:100", "100 200 300"),
        ("0.1..0.35:0.1", "0.1 0.2 0.3"),
        ("a..b", "a..b"),
    ],
)
def test_a_range_includes_both_ends(text, values):
    assert with_ranges({"x": [text]}) == {"x": values.split()}


@pytest.mark.parametrize("text", ["0.1..0.9", "1..5:0", "1..99999999999"])
def test_a_range_that_cannot_be_spelt_out_is_refused(text):
    with pytest.raises(stopwise.InputError, match=r"needs a step|at most 10,000"):
        with_ranges({"x": [text]})
