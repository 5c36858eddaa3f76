import collections
import contextlib
import json
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import essence, start, wait_until
from sweep_models import KINDS, draws, flawed, generator, replications

import stopwise
from stopwise import CheckpointError
from stopwise.sources.replications import Replications
from stopwise.storage import database

GRID = {"scale": [1, 2]}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "a ?#%.checkpoint"


@pytest.fixture
def calls(monkeypatch):
    """Replications by the point's scale. The model itself is left as it is."""
    counts, take = collections.Counter(), Replications.take

    def counting(self, *arguments):
        counts[self.replicate.__closure__[0].cell_contents] += 1
        return take(self, *arguments)

    monkeypatch.setattr(Replications, "take", counting)
    return counts


@pytest.mark.usefixtures("no_repeat_check")
def test_a_grid_that_has_grown_simulates_its_new_points(file, calls):
    stopwise.sweep(replications, GRID, width=0.5, rng=1, checkpoint=file)
    calls.clear()
    grown = stopwise.sweep(replications, {"scale": [3, 2.0, 1]}, width=0.5, checkpoint=file)
    assert calls == {3: grown.at(scale=3).n, 2: 6, 1: 3}  # Old points show that they are the same.
    assert grown == stopwise.sweep(replications, {"scale": [3, 2.0, 1]}, width=0.5, rng=1)


@pytest.mark.usefixtures("no_repeat_check")
def test_a_narrower_width_goes_on_and_points_left_out_are_kept(file, calls):
    first = stopwise.sweep(replications, GRID, width=0.5, rng=1, checkpoint=file)
    stopwise.sweep(replications, {"scale": [5]}, width=2, checkpoint=file)
    calls.clear()
    finer = stopwise.sweep(replications, GRID, width=0.25, checkpoint=file)
    assert calls.total() == finer.n_total - first.n_total + 9
    assert finer == stopwise.sweep(replications, GRID, width=0.25, rng=1)


@pytest.mark.parametrize("kind", ["outputs", "generator", "built-in", "quantile", "sections"])
def test_a_sweep_cut_by_its_budget_resumes_to_the_same_result(kind, file):
    model, options = KINDS[kind]
    cut = stopwise.sweep(model, GRID, rng=1, checkpoint=file, max_samples=1234, **options)
    resumed = stopwise.sweep(model, GRID, checkpoint=file, **options).to_frame()
    fresh = stopwise.sweep(model, GRID, rng=1, **options).to_frame()
    assert cut.reason == "max_samples"
    assert resumed.drop(columns="warnings").equals(fresh.drop(columns="warnings"))
    assert set(resumed["warnings"]) == {"replayed" * (model is generator)}


def test_joint_intervals_widen_when_the_grid_grows(file):
    options = {"width": 0.1, "rng": 1, "joint": True}
    few = stopwise.sweep(draws, GRID, checkpoint=file, **options)
    more = stopwise.sweep(draws, {"scale": range(1, 5)}, checkpoint=file, **options)
    fresh = stopwise.sweep(draws, {"scale": range(1, 5)}, **options)
    assert more.at(scale=2).n > few.at(scale=2).n
    assert list(map(essence, more.results)) == list(map(essence, fresh.results))


def test_a_point_that_crashed_goes_on_once_it_is_mended(file):
    grid, options = {"fault": ["crashes", "none"]}, {"width": 0.1, "rng": 1, "checkpoint": file}
    assert stopwise.sweep(flawed, grid, **options).at(fault="crashes").n > 0
    mended = stopwise.sweep(lambda fault: flawed("none"), grid, **options)
    assert mended.converged
    assert mended.results[0] == mended.results[1]


def test_a_model_that_changed_at_one_point_fails_there_alone(file):
    stopwise.sweep(replications, GRID, width=1, rng=1, checkpoint=file)
    found = stopwise.sweep(lambda scale: replications(scale**2), GRID, width=1, checkpoint=file)
    assert [x.converged for x in found.results] == [True, False]
    assert "simulator has changed" in found.warnings[0]
    assert stopwise.sweep(replications, GRID, width=1, checkpoint=file).converged


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (lambda scale: replications(scale + 1), {}, "simulator has changed"),
        (replications, {"rng": 2}, "seed was 1 and is now 2"),
        (replications, {"confidence_level": 0.9}, "confidence_level was 0.95"),
        (replications, {"keep_values": True}, "keep_values was False"),
        (replications, {"statistic": stopwise.Variance()}, "statistic was"),
    ],
)
def test_other_settings_are_refused_and_the_file_is_untouched(model, options, words, file):
    stopwise.sweep(replications, GRID, width=1, rng=1, checkpoint=file)
    before = file.read_bytes()
    with pytest.raises(CheckpointError, match=words):
        stopwise.sweep(model, {"scale": [3, 2, 1]}, width=1, checkpoint=file, **options)
    assert file.read_bytes() == before


def test_other_files_are_refused_and_untouched(file, tmp_path):
    stopwise.sweep(draws, GRID, width=1, rng=1, checkpoint=file)
    stopwise.run(draws(1), width=1, checkpoint=tmp_path / "run")
    with contextlib.closing(sqlite3.connect(tmp_path / "theirs")) as theirs:
        theirs.execute("CREATE TABLE patients (name)")
    ours = file.read_bytes()
    with pytest.raises(CheckpointError, match="as a sweep's checkpoint is"):
        stopwise.run(draws(1), width=1, checkpoint=file)
    for data, words in (
        (b"", "not a stopwise checkpoint"),
        ((tmp_path / "run").read_bytes(), "saved by a 'run'"),
        ((tmp_path / "theirs").read_bytes(), "not a stopwise checkpoint"),
        (ours[:63] + b"\x09" + ours[64:], "layout version 9"),
        (ours[: len(ours) // 2], "damaged"),
        (ours.replace(b'"summary":', b'"summery":'), "damaged"),
    ):
        file.write_bytes(data)
        with pytest.raises(CheckpointError, match=words):
            stopwise.sweep(draws, GRID, width=1, checkpoint=file)
        assert file.read_bytes() == data


def test_a_full_disk_is_a_warning_and_loses_no_result(file, monkeypatch, short_turns):
    connect = database.States._connect

    def cramped(self, file):
        connect(self, file)
        self._base.execute("PRAGMA max_page_count = 1")

    monkeypatch.setattr(database.States, "_connect", cramped)
    found = stopwise.sweep(draws, GRID, width=0.05, rng=1, checkpoint=file)
    assert found.converged
    assert {x.warning_codes for x in found.results} == {("checkpoint_failed",)}
    monkeypatch.undo()
    again = stopwise.sweep(draws, GRID, width=0.05, checkpoint=file)
    assert list(map(essence, again.results)) == list(map(essence, found.results))


def test_states_that_do_not_fit_in_memory_come_back(monkeypatch, short_turns):
    expected = stopwise.sweep(draws, GRID, width=0.03, rng=1)
    monkeypatch.setattr(database, "HELD", 0)
    assert stopwise.sweep(draws, GRID, width=0.03, rng=1) == expected


MODEL = """
import os, time, stopwise
def model(scale):
    def replication(rng):
        if os.environ.get("SLOW"):
            open(f"began{scale}", "a").write("x")
            time.sleep(0.01)
        return rng.exponential(scale)
    return stopwise.replications(replication)
"""


@pytest.mark.parametrize(("number", "workers"), [(signal.SIGKILL, 1), (signal.SIGTERM, 2)])
@pytest.mark.slow
def test_a_sweep_that_is_killed_resumes(number, workers, cli, tmp_path, monkeypatch):
    (tmp_path / "m.py").write_text(MODEL)
    command = [
        "sweep",
        "m.py:model",
        "--vary",
        "scale=2,3,4",
        "--relative-width",
        0.2,
        "--seed",
        1,
        "--json",
    ]
    saving = ["--checkpoint", "c", "--checkpoint-interval", 0.1]
    monkeypatch.setenv("SLOW", "1")
    with start(*command, *saving, "--workers", workers, cwd=tmp_path) as process:
        wait_until(lambda: sum(x.stat().st_size for x in tmp_path.glob("began*")) > 150)
        process.send_signal(number)
        process.communicate(timeout=60)
    assert process.returncode == (130 if number == signal.SIGTERM else -number)
    monkeypatch.delenv("SLOW")
    assert json.loads(cli(*command, *saving, "--max-samples", 1).stdout)["n_total"] > 30
    assert cli(*command, *saving).stdout == cli(*command).stdout


@pytest.mark.parametrize("changed", [1, 2])
@pytest.mark.parametrize("threads", [0, 2, 7])
def test_a_change_outside_the_models_code_is_found_at_any_point(changed, threads, file, tmp_path):
    def model(scale):
        shift = float((tmp_path / str(scale)).read_text())
        return stopwise.replications(lambda rng: rng.normal(shift))

    def sweep(**options):
        with ThreadPoolExecutor(threads or 1) as pool:
            return stopwise.sweep(
                model, GRID, width=0.5, rng=1, executor=pool if threads else None, **options
            )

    for scale in GRID["scale"]:
        (tmp_path / str(scale)).write_text("0")
    sweep(checkpoint=file)
    (tmp_path / str(changed)).write_text("10")
    try:
        error = sweep(checkpoint=file).at(scale=changed).error
    except CheckpointError as refusal:
        error = refusal
    assert "simulator has changed" in str(error)
    assert "restart_changed=True" in str(error)
    mended = sweep(checkpoint=file, restart_changed=True)
    assert [x.warning_codes for x in mended.results] == [
        ("restarted",) * (x == changed) for x in (1, 2)
    ]
    assert list(map(essence, mended.results)) == list(map(essence, sweep().results))
    assert sweep(checkpoint=file) == sweep()


@pytest.mark.parametrize("damage", ["substr(state, 1, 200)", "x'00'"])
@pytest.mark.usefixtures("no_repeat_check")
def test_a_damaged_point_is_simulated_afresh_and_the_others_are_kept(damage, file, calls):
    whole = stopwise.sweep(replications, GRID, width=1, rng=1, checkpoint=file)
    with contextlib.closing(sqlite3.connect(file)) as base, base:
        base.execute(f"UPDATE states SET state = {damage} WHERE point LIKE '%2%'")
    assert "damaged" in stopwise.sweep(replications, GRID, width=1, checkpoint=file).warnings[0]
    calls.clear()
    mended = stopwise.sweep(replications, GRID, width=1, checkpoint=file, restart_changed=True)
    assert list(map(essence, mended.results)) == list(map(essence, whole.results))
    assert calls == {1: 6, 2: whole.at(scale=2).n}
    with pytest.raises(CheckpointError, match="confidence_level"):
        options = {"confidence_level": 0.9, "restart_changed": True}
        stopwise.sweep(replications, GRID, width=1, checkpoint=file, **options)


def test_damage_to_the_structure_of_the_database_is_called_damage(file):
    stopwise.sweep(draws, GRID, width=1, rng=1, checkpoint=file)
    whole = file.read_bytes()
    with contextlib.closing(sqlite3.connect(file)) as base, base:
        base.execute("UPDATE states SET point = NULL WHERE point LIKE '%2%'")
    for data in (file.read_bytes(), whole.replace(b"CREATE TABLE", b"CREATE \xff\xfeBLE")):
        file.write_bytes(data)
        with pytest.raises(CheckpointError, match="damaged"):
            stopwise.sweep(draws, GRID, width=1, checkpoint=file)
        assert file.read_bytes() == data


def test_a_path_that_is_too_long_for_sqlite_is_called_that(tmp_path):
    folder = tmp_path.resolve() / ("a" * 200) / ("b" * (230 - len(str(tmp_path.resolve()))))
    folder.mkdir(parents=True)
    longest = folder / ("c" * (database.LONGEST_PATH - len(str(folder)) - 1))
    assert stopwise.sweep(draws, GRID, width=1, rng=1, checkpoint=longest).converged
    with pytest.raises(CheckpointError, match="shorter path"):
        stopwise.sweep(draws, GRID, width=1, rng=1, checkpoint=f"{longest}c")
