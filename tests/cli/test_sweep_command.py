import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stopwise
from stopwise.cli.words import axes_of, unquoted

MODEL = """
import stopwise
def model(nurses, mean_gap, shift=0):
    if nurses == 0:
        raise ValueError("nobody is there")
    return stopwise.replications(lambda rng: shift + rng.exponential(mean_gap / nurses))
"""


@pytest.fixture(autouse=True)
def model(tmp_path):
    (tmp_path / "m.py").write_text(MODEL)


def test_the_command_is_the_function(cli, tmp_path):
    grid = ("--vary", "nurses=1,2", "--shift", -3, "--vary", "mean-gap=0.5,1")
    files = ("--csv", "a.csv", "--save-values", "v.csv", "--report", "a.html", "--title", "Ward 7")
    done = cli(
        "sweep", "m.py:model", *grid, "--width", 0.5, "--seed", 1, "--joint", "--json", *files
    )
    exec(MODEL, scope := {})
    expected = stopwise.sweep(
        lambda nurses, mean_gap: scope["model"](nurses, mean_gap, -3),
        {"nurses": [1, 2], "mean_gap": [0.5, 1]},
        width=0.5,
        rng=1,
        joint=True,
    )
    assert (done.returncode, json.loads(done.stdout)) == (0, expected.to_dict())
    assert list(pd.read_csv(tmp_path / "a.csv")["n"]) == [x.n for x in expected.results]
    values = pd.read_csv(tmp_path / "v.csv")
    assert list(values) == ["nurses", "mean_gap", "value"]
    assert len(values) == expected.n_total
    assert "<h1>Ward 7</h1>" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("words", "code"), [(["nurses=0,1"], 1), (["nurses=1", "--max-samples", 19], 3)]
)
def test_the_exit_code_says_what_fell_short(words, code, cli):
    done = cli("sweep", "m.py:model", "--mean-gap", 1, "--width", 0.5, "--vary", *words)
    assert done.returncode == code
    assert "95% confidence by itself" in done.stdout


@pytest.mark.parametrize("quoted", [False, True])
def test_a_program_gets_each_value_as_it_was_typed(quoted, cli, tmp_path):
    (tmp_path / "sim").write_text('#!/bin/sh\nprintf "%s|" "$@" >> log; echo >> log; echo 1\n')
    (tmp_path / "sim").chmod(0o755)
    words = ["./sim", "--sd", "2", "--width={rate}", "{name}", "{seed}"]
    vary = ("--vary", "rate=0.10,1e3", "--vary", 'name=a b;c,"x,{seed}"')
    command = [" ".join(words)] if quoted else ["--", *words]
    done = cli("sweep", *vary, "--width", 1, "--max-samples", 1, "--json", *command)
    calls = [line.split("|")[:-2] for line in (tmp_path / "log").read_text().splitlines()]
    names = ("a b;c", "x,{seed}")
    expected = [["--sd", "2", f"--width={x}", y] for x in ("0.10", "1e3") for y in names]
    assert calls[:4] == expected
    assert all(call in expected for call in calls[4:])  # They show that the program repeats.
    assert json.loads(done.stdout)["points"][1]["parameters"] == {"rate": 0.1, "name": "x,{seed}"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["m.py:model", "--vary", "nurse=1,2"], "Did you mean --nurses?"),
        (["m.py:model", "--vary", "nurses=1,2"], "missing a required argument: 'mean_gap'"),
        (["m.py:model", "--vary", "nurses=1,2", "--nurses", 3], "given twice"),
        (["mm1", "--vary", "load=0.5", "--timeout", 1], "--timeout applies to a program only"),
        (["mm1", "--vary", "load=0.5", "--csv", "c", "--checkpoint", "c"], "would overwrite"),
        (["--vary", "k=1,2", "--", "echo", "{seed}"], "the command has no '{k}'"),
        (["--vary", "k=1", "--widht", 1, "--", "echo", "{k}", "{seed}"], "'--widht' is no option"),
    ],
)
@pytest.mark.slow
def test_bad_usage_is_explained(words, message, cli):
    done = cli("sweep", "--width", 1, *words)
    assert done.returncode == 2
    assert message in done.stderr


def test_brackets_and_quotes_keep_their_commas():
    assert axes_of(["a=(1, 2), [3,[4,5]],it's,'x,y',(open,b)c"]) == {
        "a": ["(1, 2)", "[3,[4,5]]", "it's", "'x,y'", "(open,b)c"]
    }


@given(st.lists(st.text(st.characters(exclude_characters='"')), min_size=1, unique=True))
def test_any_value_can_be_given_in_quotes(values):
    (found,) = axes_of(["a=" + ",".join(f'"{x}"' for x in values)]).values()
    assert list(map(unquoted, found)) == values


def test_a_programs_parameter_stays_as_typed(cli, tmp_path):
    grid = ("--vary", "version=3.9,3.10", "--vary", "id=007", "--vary", "load=0.5")
    program = ("sh", "-c", "echo {seed}", "{version}", "{id}", "{load}")
    done = cli("sweep", *grid, "--width", 1, "--max-samples", 1, "--json", "--", *program)
    points = [point["parameters"] for point in json.loads(done.stdout)["points"]]
    assert points[1] == {"version": "3.10", "id": "007", "load": 0.5}
