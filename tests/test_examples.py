"""Each example checks itself against a known answer, and fails if it is off."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, needs

import stopwise


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem
)
@pytest.mark.slow
def test_example(example, tmp_path):
    if example.stem == "c_program":
        needs(shutil.which("cc"), "a C compiler, as cc on the PATH")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    done = subprocess.run(
        [sys.executable, example], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "exact answer" in done.stdout


def test_two_ciw_paths_in_one_process_keep_their_own_streams():
    source = runpy.run_path(str(ROOT / "examples" / "ciw_queue.py"))["source"]
    found = stopwise.compare(source, source, width=0.1, rng=1, max_samples=3000)
    assert found.n > 1000
    assert found.estimate == 0


@pytest.mark.slow
def test_the_mesa_model_repeats_from_its_seed():
    epidemic = runpy.run_path(str(ROOT / "examples" / "mesa_virus.py"))["epidemic"]
    assert epidemic(1, 0.4).equals(epidemic(1, 0.4))
