import shlex

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from stopwise.cli import app

SIMULATOR = """#!/bin/sh
[ "$1" ] && exec echo $(($2 % 3))
exec cat run.csv
"""


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_the_help_ends_with_an_example_that_runs(command, tmp_path, monkeypatch, rng):
    shown = CliRunner().invoke(app, [*command.split(), "--help"], env={"COLUMNS": "80"}).output
    # Old versions of Typer run the closing paragraphs together.
    _, label, example = " ".join(shown.split()).rpartition("Example: ")
    assert label
    assert example.startswith(f"stopwise {command}")
    monkeypatch.chdir(tmp_path)
    for name in ("run", "new", "old"):
        np.savetxt(f"{name}.csv", 10 + rng.random(5000), header="wait", comments="")
    (tmp_path / "simulator").write_text(SIMULATOR)
    (tmp_path / "simulator").chmod(0o755)
    words = shlex.split(example)[1:] + ["--workers", "1"] * (command == "study")
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 0, done.output
