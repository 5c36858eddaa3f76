"""What a user's type checker makes of the README, the examples and some wrong calls."""

import re
import subprocess
import sys

import pytest
from helpers import ROOT

KNOWN = """
from typing import assert_type

import stopwise
from stopwise import Ladder, Result, Results, Selection, Study, models

def day(seed):
    return 1.0

a, b = models.normal(), stopwise.replications(day, seeded=True)
assert_type(stopwise.run(a, width=1).low, float)
assert_type(stopwise.run(b, width=1).low, float)
assert_type(stopwise.run(b, width={"wait": 1})["wait"].low, float)
assert_type(stopwise.interval([1.0]).low, float)
assert_type(stopwise.analyze("file").high, float)
assert_type(stopwise.compare(a, b, threshold=0).low, float)
assert_type(stopwise.ratio(a, width=1).low, float)
assert_type(stopwise.plan(a, width=1).low, float)
assert_type(stopwise.Monitor(width=1).result().low, float)
assert_type(stopwise.study(a, width=1), Study)
assert_type(stopwise.study(a, widths=[1, 2]), Ladder)
assert_type(stopwise.select({1: a, 2: b}, goal="min", tolerance=1), Selection)
one: Result = stopwise.run(a, width=1, statistic=stopwise.Quantile(0.5), scaling="sectioning")
several: Results = stopwise.run(a, width=1, statistic=[stopwise.Mean(), stopwise.Quantile(0.5)])
"""
WRONG = [
    "stopwise.run(a, widht=1)",
    "stopwise.compare(a, a, widht=1)",
    "stopwise.plan(a, widht=1)",
    "stopwise.study(a, widht=1)",
    "stopwise.interval([1.0], workers=2)",
    "stopwise.run(a, width='1')",
    "stopwise.run(a, width=1).lower",
    "stopwise.run(a, width=1).low + 'text'",
]


@pytest.mark.slow
def test_right_calls_pass_and_wrong_ones_fail(tmp_path):
    readme = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    wrong = "\n".join(["import stopwise", "a = stopwise.models.normal()", *WRONG])
    files = {"readme.py": "\n".join(readme), "known.py": KNOWN, "wrong.py": wrong}
    for name, code in files.items():
        (tmp_path / name).write_text(code)
    paths = [*(tmp_path / name for name in files), *(ROOT / "examples").glob("*.py")]
    command = [sys.executable, "-m", "mypy", "--allow-untyped-defs", "--allow-incomplete-defs"]
    done = subprocess.run([*command, *paths], cwd=ROOT, capture_output=True, text=True)
    errors = set(re.findall(r"(\w+\.py):(\d+): error", done.stdout))
    assert errors == {("wrong.py", str(line + 3)) for line in range(len(WRONG))}, done.stdout
