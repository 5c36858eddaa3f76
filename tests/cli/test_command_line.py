import json
import os
import re
import subprocess
import sys

import pytest
from helpers import start

import stopwise
from stopwise import models
from stopwise.cli import app
from stopwise.cli.loading import bind, built_in, source_from

MODEL = """
import stopwise
print("loading")
source = stopwise.iid(lambda rng, n: {"a": rng.random(n), "b": rng.random(n)})
broken = stopwise.replications(lambda rng: 1 / 0)
text = stopwise.replications(lambda rng: "seven")
def scaled(size=1):
    return stopwise.iid(lambda rng, n: size * rng.random(n))
def plain(rng):
    return rng.random()
"""


def test_json_holds_the_results_fields(cli):
    done = cli("run", "mg1", "--load", 0.4, "--alpha=3.5", "--width", 0.1, "--seed", 1, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == stopwise.run(models.mg1(0.4, 3.5), width=0.1, rng=1).to_dict()


@pytest.mark.parametrize(
    ("words", "code", "expected"),
    [
        ("run model.py:source --width a=0.1 --width b=0.2", 0, "95% confidence all together"),
        ("run model.py:scaled --size 100 --relative-width 0.1", 0, "Width reached"),
        ("run normal --width 1e-6 --max-samples 1e4", 3, "budget ran out"),
        ("run model.py:broken --width 1", 1, "ZeroDivisionError"),
        ("run model.py:text --width 1", 2, "index 0 is 'seven'"),
        ("run model.py:plain --width 1", 2, "Wrap your simulator"),
        ("run model.py:sauce --width 1", 2, "its sources are 'source'"),
        ("run absent.py:source --width 1", 2, "no file"),
        ("run mg2 --width 1", 2, "'mg1'"),
        ("run mg1 --width 1 --lode 0.5", 2, "takes --load"),
        ("run mg1 --widht 1", 2, "Did you mean --width?"),
        ("run mg1 --width 1 --jsno", 2, "Did you mean --json?"),
        ("analyze a.csv --widht 1", 2, "--width"),
        ("run mg1 --width -1", 2, "above 0"),
        ("run mg1", 2, "width"),
        ("run mg1 --width 1 --report absent/out.html", 2, "cannot write"),
        ("plan pareto --width 0.01 --seed 1", 0, "forecast"),
        ("study normal --loc -1 --width 0.2 --runs 5 --workers 1", 0, "coverage"),
        ("study normal --width 0.4 --width 0.2 --runs 3 --workers 1 --json", 0, '"width": 0.2'),
        ("study model.py:source --width 0.2", 2, "true mean"),
        ("models", 0, "mg1 --load 0.5"),
    ],
)
def test_exit_codes_and_messages(words, code, expected, cli, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    done = cli(*words.split())
    assert done.returncode == code
    assert expected in done.stdout + done.stderr
    assert code == 1 or "Traceback" not in done.stderr


def test_what_a_simulator_prints_stays_out_of_the_json(cli, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    done = cli("run", "model.py:source", "--width", 1, "--json")
    assert list(json.loads(done.stdout)["outputs"]) == ["a", "b"]
    assert "loading" in done.stderr


@pytest.mark.slow
def test_analyze_says_whether_a_width_is_met(cli, tmp_path, rng):
    text = "\x1b[31mx\n" + "\n".join(map(str, rng.normal(size=5000)))
    (tmp_path / "a.csv").write_text(text)
    plain = cli("analyze", "-", input=text)
    assert plain.returncode == 0
    assert "\x1b" not in plain.stdout
    assert "\\x1b[31mx" in plain.stdout
    assert cli("analyze", "a.csv", "--width", 1).returncode == 0
    short = cli("analyze", "a.csv", "--width", 0.01, "--independent", "--json")
    assert short.returncode == 3
    assert 100_000 < json.loads(short.stdout)["forecast"]["likely"] < 250_000
    assert cli("analyze", "a.csv", "--report", "a.csv").returncode == 2


@pytest.mark.parametrize("name", built_in())
def test_every_listed_model_runs_with_its_defaults(name):
    source = source_from(name, *bind(name, [], [], {})[:2])
    assert stopwise.run(source, width=1e-9, max_samples=500).n_total == 500


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"]])
def test_help_loads_no_numpy(words):
    command = [sys.executable, "-X", "importtime", "-m", "stopwise", *words]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "Usage" in done.stdout
    assert "typer" in done.stderr
    assert "numpy" not in done.stderr


def test_progress_shows_on_a_terminal():
    ours, theirs = os.openpty()
    shown = b""
    command = ("run", "normal", "--width", 1e-6, "--max-samples", 1e15)
    with start(
        *command, stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    ) as process:
        os.close(theirs)
        try:
            while not re.search(b"width .* left", shown):
                shown += os.read(ours, 4096)
        finally:
            process.kill()
            os.close(ours)
    assert b"width" in shown
    assert b" of 1e-06" in shown


def test_a_first_result_loads_nothing_that_is_slow_to_load():
    command = [sys.executable, "-X", "importtime", "-m", "stopwise", "run", "mg1", "--width", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith("Width reached")
    assert "numpy" in loaded
    assert not loaded & {"numba", "scipy", "pandas", "matplotlib", "loky"}


@pytest.mark.parametrize("command", ["", "run", "plan", "study", "watch", "replicate", "analyze"])
def test_help_shows_no_python_types(command):
    from typer.testing import CliRunner

    shown = CliRunner().invoke(app, [*command.split(), "--help"]).output
    assert "Usage" in shown
    assert not re.search(r"<\w|list\[|INTEGER|FLOAT", shown)


def test_a_models_parameter_is_not_taken_by_a_newer_flag(cli, tmp_path):
    code = "import stopwise\ndef f(bounds=0): return stopwise.models.normal(bounds)"
    (tmp_path / "m.py").write_text(code)
    done = cli("run", "m.py:f", "--bounds", 50, "--width", 1, "--json", "--seed", 1)
    assert round(json.loads(done.stdout)["estimate"]) == 50
