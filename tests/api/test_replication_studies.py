import random
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import stopwise
from stopwise import InputError
from stopwise.results.report import table_files
from stopwise.results.report.progress import status


def model(seed):
    draw = random.Random(seed)
    return {"wait": draw.expovariate(1), "=cmd()": draw.random(), "echo": seed}


def test_a_seeded_model_gets_distinct_integers():
    seeds = []
    source = stopwise.replications(lambda seed: seeds.append(seed) or seed % 7, seeded=True)
    assert stopwise.run(source, half_width=0.2, rng=1).converged
    assert len(set(seeds)) == len(seeds) > 300
    assert all(type(seed) is int and 0 < seed < 2**31 for seed in seeds)


@pytest.mark.parametrize(
    "use", [random.seed, np.random.SeedSequence, np.random.RandomState, lambda x: x + 1, int]
)
def test_a_model_that_wants_a_seed_is_told_of_the_option(use):
    with pytest.raises(InputError, match="seeded=True"):
        stopwise.run(stopwise.replications(lambda number: use(number) and 1), width=1)


@pytest.mark.parametrize("fault", [lambda rng: len(5), lambda rng: rng.normal(1, 2, 3, 4)])
def test_other_faults_are_the_simulators(fault):
    assert stopwise.run(stopwise.replications(fault), width=1).reason == "simulator_failed"


def test_kept_values_survive_workers_and_resuming(tmp_path):
    call = {"source": stopwise.replications(model, seeded=True), "width": {"wait": 0.4}, "rng": 1}
    whole = stopwise.run(**call, keep_values=True)
    frame = whole.values_frame()
    assert list(frame) == ["seed", "wait", "=cmd()", "echo"]
    assert len(frame) == whole.n
    assert frame.wait.tolist() == [model(seed)["wait"] for seed in frame.seed]
    file = tmp_path / "run"
    with ThreadPoolExecutor(2) as threads:
        stopwise.run(**call, keep_values=True, max_samples=50, checkpoint=file, executor=threads)
    assert stopwise.run(**call, checkpoint=file).values_frame().equals(frame)


def test_kept_draws_are_not_summarised_away():
    call = {"source": stopwise.models.normal(), "width": 0.015, "rng": 1, "keep_values": True}
    with ThreadPoolExecutor(2) as threads:
        result = stopwise.run(**call, executor=threads)
    assert result.n > 2**16
    assert result.values_frame().equals(stopwise.run(**call).values_frame())
    assert result.values_frame().value.mean() == pytest.approx(result.estimate)


def test_values_that_were_not_kept_are_explained(tmp_path):
    call = {"source": stopwise.models.normal(), "width": 1, "checkpoint": tmp_path / "run"}
    with pytest.raises(InputError, match="keep_values=True"):
        stopwise.run(**call).values_frame()
    with pytest.raises(stopwise.CheckpointError, match="kept no values"):
        stopwise.run(**call, keep_values=True)


@pytest.mark.parametrize(
    ("name", "read", "header"),
    [
        ("a.csv", pd.read_csv, "'=1+1"),
        ("a.xlsx", pd.read_excel, "=1+1"),
        ("a.parquet", pd.read_parquet, "=1+1"),
    ],
)
def test_saved_values_keep_their_names_as_text(name, read, header, cli, tmp_path):
    options = ("--relative-half-width", 0.4, "--save-values", name)
    assert cli("replicate", *options, "--", "echo", '{"=1+1": {seed}}').returncode == 0
    frame = read(tmp_path / name)
    assert list(frame) == ["seed", header]
    assert len(frame) >= 20
    assert (frame.seed == frame[header]).all()


def slow(rng):
    time.sleep(0.02)
    return rng.random()


def test_progress_says_what_the_first_interval_needs(capsys):
    assert stopwise.run(stopwise.replications(slow), width=1, progress=True).converged
    assert capsys.readouterr().err.startswith("stopwise: n ")
    stuck = stopwise.run(stopwise.replications(slow), width=1, max_samples=5)
    share, text = status(stuck)
    assert share == 0.25
    assert re.fullmatch(r"n 5 +the first interval needs 20 +about .* left", text)


def test_progress_is_a_bar_in_a_notebook(monkeypatch):
    shown = []
    handle = SimpleNamespace(update=lambda page, raw: shown.append(page["text/html"]))
    notebook = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    monkeypatch.setitem(sys.modules, "IPython", notebook)
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(display=lambda *_, **__: handle)
    )
    stopwise.run(stopwise.replications(slow), width=1e-3, max_samples=40, progress=True)
    assert shown[0].startswith('<progress value="0.')
    assert shown[-1] == ""


def test_values_that_overflow_a_sheet_go_on_over_further_ones(tmp_path, monkeypatch, caplog, rng):
    monkeypatch.setattr(table_files, "SHEET_ROWS", 5)
    monkeypatch.setattr(table_files, "SHEET_COLUMNS", 2)
    table = pd.DataFrame(rng.integers(99, size=(9, 3)), columns=list("abc"))
    table_files.write(tmp_path / "a.xlsx", {name: table[name].to_numpy() for name in table})
    sheets = list(pd.read_excel(tmp_path / "a.xlsx", sheet_name=None).values())
    assert [sheet.shape for sheet in sheets[:3]] == [(4, 2), (4, 2), (1, 2)]
    parts = [pd.concat(some, ignore_index=True) for some in (sheets[:3], sheets[3:])]
    assert pd.concat(parts, axis=1).equals(table)
    assert "over 6 sheets" in caplog.text


def test_differences_of_fractions_are_not_taken_for_repeated_seeds():
    share = stopwise.replications(lambda rng, p: rng.binomial(60, p * rng.beta(4, 2)) / 60)
    for seed in range(6):
        found = stopwise.sweep(share, {"p": [0.7, 1]}, baseline=0.7, max_samples=100, rng=seed)
        assert "repeated" not in found.differences.results[0].warning_codes
