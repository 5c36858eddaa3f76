"""What differs between systems. `make test-windows` runs these in a Windows Python too."""

import json
import os
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path, PureWindowsPath

import psutil
import pytest
import typer
from helpers import has_ended

import stopwise
from stopwise import CheckpointError, InputError
from stopwise.cli.output import Output, deliver
from stopwise.cli.words import words_of
from stopwise.storage.database import address

on_windows = pytest.mark.skipif(os.name != "nt", reason="needs Windows")
MODEL = """
import stopwise

def model(mean=0):
    return stopwise.replications(lambda rng: rng.normal(mean))
"""


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def test_workers_and_a_checkpoint_change_no_digit(tmp_path):
    source = stopwise.replications(lambda rng: rng.exponential())
    options = {"rng": 1, "checkpoint": tmp_path / "saved", "workers": 2}
    stopwise.run(source, width=0.5, **options)
    found, expected = (
        stopwise.run(source, width=0.2, **options),
        stopwise.run(source, width=0.2, rng=1),
    )
    assert (found.low, found.high, found.n) == (expected.low, expected.high, expected.n)


def test_on_windows_a_backslash_belongs_to_a_path(monkeypatch):
    monkeypatch.setattr("stopwise.cli.words.ESCAPES", False)
    text = r"""C:\sims\a.exe "C:\my runs\" \\host\share 'a|b' #1"""
    assert words_of(text, True) == [r"C:\sims\a.exe", "C:\\my runs\\", r"\\host\share", "a|b", "#1"]
    with pytest.raises(InputError, match=r"\.bat file"):
        words_of("sim out\\| sort", True)


def test_models_and_programs_are_found_by_their_whole_paths(cli, tmp_path):
    (model := tmp_path / "shop.py").write_text(MODEL)
    (script := tmp_path / "sim.py").write_text("import sys; print(int(sys.argv[1]) % 7)")
    for pair in (
        [f"{model}:model --mean {mean}" for mean in (1, 5)],
        [f'"{sys.executable}" -S {script} {{seed}}'] * 2,
    ):
        done = cli("compare", *pair, "--max-samples", 6, "--width", 1e-6, "--json")
        assert done.returncode == 3, done.stderr
        assert json.loads(done.stdout)["n"] > 0


def test_a_star_picks_columns_and_on_windows_also_files(cli, tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("x,y\n" + "".join(f"{k % 7},{k % 5}\n" for k in range(30)))
    files = ["*.csv"] if os.name == "nt" else ["a.csv", "b.csv"]
    done = cli("analyze", *files, "--column", "*", "--independent", "--json")
    assert [x["n"] for x in json.loads(done.stdout)["outputs"].values()] == [60, 60]


SLEEPER = """
import os, pathlib, time

def sleep(rng=None):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(100)

if __name__ == "__main__":
    sleep()
else:
    import stopwise
    model = stopwise.replications(sleep)
"""


@pytest.fixture
def sleeper(tmp_path):
    """A wrapper whose child sleeps, and a way to list the sleepers. None outlives the test."""

    def asleep():
        return [int(path.stem) for path in tmp_path.glob("*.pid")]

    (tmp_path / "sleeper.py").write_text(SLEEPER)
    wrapper = tmp_path / ("sim.bat" if os.name == "nt" else "sim.sh")
    wrapper.write_text(f'"{sys.executable}" -S sleeper.py\necho 1\n')
    yield ["sh"] * (os.name != "nt") + [str(wrapper), "{seed}"], asleep
    for pid in asleep():
        if not has_ended(pid):
            psutil.Process(pid).kill()


def test_a_timeout_ends_a_wrappers_child(sleeper, tmp_path, monkeypatch):
    command, asleep = sleeper
    monkeypatch.chdir(tmp_path)
    found = stopwise.run(stopwise.program(command, timeout=4), width=1, rng=1)
    assert found.reason == "simulator_failed"
    assert asleep()
    assert eventually(lambda: all(map(has_ended, asleep())), 10)


@pytest.mark.parametrize("what", ["workers", "program"])
def test_nothing_outlives_a_killed_stopwise(what, sleeper, tmp_path):
    command, asleep = sleeper
    words = {
        "workers": ["run", "sleeper.py:model", "--width", "1", "--workers", "2"],
        "program": ["replicate", "--width", "1", "--", *command],
    }[what]
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen(
        [sys.executable, "-m", "stopwise", *words], cwd=tmp_path, **quiet
    ) as main:
        started = eventually(asleep)
        main.kill()
    assert started
    assert eventually(lambda: all(map(has_ended, asleep())), 20)


DIES_AS_IT_STARTS = """
import glob, os, subprocess, sys, time, stopwise

def start(command, start=subprocess.Popen, **options):
    child = start(command, **options)
    if command[:1] == sys.argv[1:2]:
        while not glob.glob("*.pid"):
            time.sleep(0.01)
        os._exit(9)
    return child

subprocess.Popen = start
stopwise.run(stopwise.program(sys.argv[1:]), width=1, rng=1)
"""


def test_a_program_is_ended_though_stopwise_died_before_it_knew_the_id(sleeper, tmp_path):
    command, asleep = sleeper
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    other = [sys.executable, "-S", "-c", "import time; time.sleep(100)"]
    with subprocess.Popen(other, env=os.environ | {"STOPWISE_START": "1"}, **quiet) as bystander:
        words = [sys.executable, "-c", DIES_AS_IT_STARTS, *command]
        code = subprocess.run(words, cwd=tmp_path, check=False, **quiet).returncode
        ended = eventually(lambda: all(map(has_ended, asleep())), 20)
        spared = bystander.poll() is None
        bystander.kill()
    assert code == 9
    assert asleep()
    assert ended
    assert spared


@pytest.mark.usefixtures("no_repeat_check")
def test_workers_give_accelerate_one_thread(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    source = stopwise.replications(lambda rng: int(os.environ.get("VECLIB_MAXIMUM_THREADS", "0")))
    assert stopwise.run(source, width=1, max_samples=4, workers=2).estimate == 1


def sweep(path, means):
    def model(mean):
        return stopwise.replications(lambda rng: rng.normal(mean))

    return stopwise.sweep(model, {"mean": means}, width=1, rng=1, checkpoint=path)


def test_sqlites_address_for_a_network_drive_names_no_host():
    assert address(PureWindowsPath(r"\\host\share\a b?")) == "file:////host/share/a%20b%3F"
    assert address(PureWindowsPath(r"C:\a")) == "file:///C:/a"


def test_a_sweep_resumes_without_sqlites_serialize(tmp_path, monkeypatch):
    class Older(sqlite3.Connection):
        serialize = None

    connect, path = sqlite3.connect, tmp_path / "50% #1"
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Older))
    first = sweep(path, [1])
    assert sweep(path, [1, 2]).results[0].estimate == first.results[0].estimate


@on_windows
def test_a_save_waits_for_a_reader_and_then_names_the_cause(tmp_path):
    monitor, path = stopwise.Monitor(width=1), tmp_path / "saved"
    monitor.save(path)
    monitor.update([1.0, 2.0])
    with path.open("rb") as reader:
        with pytest.raises(CheckpointError, match="close any program"):
            monitor.save(path)
        threading.Timer(0.3, reader.close).start()
        monitor.save(path)
    assert stopwise.Monitor.load(path).result().n == 2


def test_another_name_for_an_input_is_still_that_input(cli, tmp_path):
    (model := tmp_path / "shop.py").write_text(MODEL)
    if not (other := tmp_path / "SHOP.PY").exists():  # It does where case is ignored.
        os.link(model, other)
    done = cli("run", "shop.py:model", "--width", 1, "--save-values", other.name)
    assert done.returncode == 2
    assert "would overwrite" in done.stderr
    assert other.read_text() == MODEL
    with pytest.raises(InputError, match="named twice"):
        stopwise.analyze([model, other])


def test_a_table_that_cannot_be_written_fails_before_the_run(tmp_path, monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    (table := tmp_path / "open in Excel.csv").touch()
    with monkeypatch.context() as patch, pytest.raises(typer.Exit):
        patch.setattr(Path, "open", refuse)
        deliver(lambda: pytest.fail("it ran"), Output(csv=table))
    assert "close any program" in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_a_checkpoint_that_another_machine_wrote_is_left_alone(kind, tmp_path):
    def study(path, seed, meanwhile=bool):
        def day(rng):
            meanwhile()
            return rng.normal()

        source, options = stopwise.replications(day), {"width": 1, "rng": seed, "checkpoint": path}
        if kind == "run":
            return stopwise.run(source, **options)
        return stopwise.sweep(lambda k: source, {"k": [1]}, **options).results[0]

    path, calls = tmp_path / "ours", iter(range(10**6))
    assert not study(tmp_path / "theirs", 2).warnings
    theirs = (tmp_path / "theirs").read_bytes()
    found = study(path, 1, lambda: next(calls) == 15 and path.write_bytes(theirs))
    assert found.converged
    assert "written by another run" in str(found.warnings)
    assert path.read_bytes() == theirs


def test_undoing_a_save_that_was_cut_short_is_not_taken_for_another_machine(tmp_path):
    sweep(path := tmp_path / "saved", [1])
    crash = (
        "import os, sqlite3, sys; base = sqlite3.connect(sys.argv[1]); "
        "base.execute('PRAGMA cache_size = 1'); "
        "base.execute('INSERT INTO states VALUES (1, zeroblob(1000000))'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", crash, path], check=True, timeout=60)
    assert path.stat().st_size > 10**5
    assert not any(one.warnings for one in sweep(path, [1, 2]).results)


def test_a_csv_has_a_byte_order_mark_only_if_asked(cli, tmp_path):
    (tmp_path / "m.py").write_text("import stopwise\ndef f(ward): return stopwise.models.normal()")
    command = ("sweep", "m.py:f", "--vary", "ward=Süd,Nord", "--width", 1, "--seed", 1, "--csv")
    assert cli(*command, "plain.csv").returncode == cli(*command, "x.csv", "--bom").returncode == 0
    plain, marked = ((tmp_path / name).read_bytes() for name in ("plain.csv", "x.csv"))
    assert plain.startswith(b'"ward"')
    assert marked == b"\xef\xbb\xbf" + plain
