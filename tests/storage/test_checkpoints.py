import collections
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import ROOT, essence, start, wait_until

import stopwise
from stopwise import CheckpointError, models
from stopwise.storage.file import Checkpoint

MADE = collections.deque()


class RunningMean:
    """A path that can give its state."""

    def __init__(self, rng):
        self.rng, self.x = rng, 0.0

    def __iter__(self):
        return self

    def __next__(self):
        MADE.append(None)
        self.x = 0.5 * self.x + self.rng.normal()
        return self.x

    def get_state(self):
        return {"x": self.x}

    def set_state(self, state):
        self.x = state["x"]


def not_prefix_consistent(rng, n):
    return {"a": rng.normal(size=n) + rng.random(n), "b": rng.random(n)}


CASES = {
    "draws": (stopwise.iid(not_prefix_consistent), {"width": 0.025}),
    "replications": (stopwise.replications(lambda rng: rng.random()), {"width": 0.02}),
    "stateful path": (stopwise.path(RunningMean), {"width": 0.1, "warmup": 100}),
    "queue": (models.mm1(0.5, waiting=100), {"width": 0.15}),
    "long memory": (models.fgn(0.7), {"width": 0.25}),
    "moving average": (models.moving_average(p=3), {"width": 2}),
    "sections": (models.mg1(), {"width": 0.1, "scaling": "sectioning(3)"}),
    "local runs": (models.stochastic_approximation(), {"width": 0.6}),
    "classical": (models.normal(), {"width": 0.1, "method": "classical"}),
}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.mark.parametrize("name", CASES)
def test_a_resumed_run_equals_an_uninterrupted_one(name, file):
    source, options = CASES[name]
    whole = stopwise.run(source, rng=3, **options)
    for share in (0.01, 0.3, 0.77):
        part = stopwise.run(
            source, rng=3, max_samples=int(share * whole.n_total), checkpoint=file, **options
        )
        # The end of a budget is one more look, which may happen to meet the width.
        assert part.reason in ("max_samples", "width_reached")
        assert part.n_total < whole.n_total
    for _ in range(2):
        assert stopwise.run(source, checkpoint=file, **options) == whole


@pytest.mark.parametrize("name", ["draws", "replications", "sections", "local runs"])
def test_the_workers_may_change_on_resuming(name, file):
    from concurrent.futures import ThreadPoolExecutor

    source, options = CASES[name]
    whole = stopwise.run(source, rng=3, **options).to_dict()
    with ThreadPoolExecutor(3) as threads:
        for share, executor in ((0.3, threads), (0.6, None), (9, threads)):
            budget = int(share * whole["n_total"])
            result = stopwise.run(
                source, rng=3, max_samples=budget, checkpoint=file, executor=executor, **options
            )
    assert result.to_dict() | {"n_total": 0} == whole | {"n_total": 0}


def counted_draws(rng, n):
    MADE.extend([None] * n)
    return rng.normal(size=n)


@pytest.mark.parametrize("source", [stopwise.iid(counted_draws), stopwise.path(RunningMean)])
@pytest.mark.usefixtures("no_repeat_check")
def test_a_smaller_width_goes_on_without_simulating_again(source, file):
    MADE.clear()
    stopwise.run(source, width=0.2, rng=1, checkpoint=file)
    resumed = stopwise.run(source, width=0.06, rng=1, checkpoint=file)
    assert len(MADE) == resumed.n_total + 16  # The first values show that it is the same model.
    assert resumed == stopwise.run(source, width=0.06, rng=1)


def test_a_changed_parameter_is_noticed(file):
    parameters = {"rates": [1.0, 2.0]}
    source = stopwise.iid(lambda rng, n: rng.random(n) * parameters["rates"][1])
    stopwise.run(source, width=1, checkpoint=file)
    parameters["rates"][1] = 3.0
    with pytest.raises(CheckpointError, match="simulator has changed"):
        stopwise.run(source, width=1, checkpoint=file)


def test_a_plain_generator_is_replayed_and_says_so(file):
    source = stopwise.path(lambda rng: (rng.normal(size=333) for _ in range(10**6)))
    stopwise.run(source, width=0.03, rng=1, max_samples=5000, checkpoint=file)
    resumed = stopwise.run(source, width=0.03, rng=1, checkpoint=file)
    assert essence(resumed) == essence(stopwise.run(source, width=0.03, rng=1))
    assert resumed.warning_codes == ("replayed",)


def test_a_mended_simulator_resumes_but_another_model_does_not(file):
    def buggy(rng):
        return x if (x := rng.random()) > 0.002 else 1 / 0

    assert (
        stopwise.run(stopwise.replications(buggy), width=0.03, rng=0, checkpoint=file).reason
        == "simulator_failed"
    )
    with pytest.raises(CheckpointError, match="simulator has changed"):
        stopwise.run(
            stopwise.replications(lambda rng: 2 * rng.random()), width=0.03, checkpoint=file
        )
    mended = stopwise.replications(lambda rng: rng.random())
    assert stopwise.run(mended, width=0.03, checkpoint=file) == stopwise.run(
        mended, width=0.03, rng=0
    )


def flip_a_bit(data):
    return data[:-500] + bytes([data[-500] ^ 1]) + data[-499:]


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (flip_a_bit, {}, "damaged"),
        (lambda data: data[: len(data) // 2], {}, "damaged"),
        (lambda data: data.replace(b"checkpoint 5", b"checkpoint 6"), {}, "version 6.*upgrade"),
        (lambda data: b"my thesis", {}, "not a stopwise checkpoint"),
        (lambda data: b"", {}, "not a stopwise checkpoint"),
        (bytes, {"rng": 2}, "seed was 1 and is now 2"),
        (bytes, {"confidence_level": 0.9}, "confidence_level was 0.95"),
        (bytes, {"scaling": "batch_means"}, "scaling was"),
        (bytes, {"source": models.mg1(load=0.6)}, "load=0.5.*load=0.6"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_and_left_alone(change, options, words, file):
    call = {"source": models.mg1(), "width": 1, "rng": 1, "checkpoint": file}
    stopwise.run(**call)
    file.write_bytes(before := change(file.read_bytes()))
    with pytest.raises(CheckpointError, match=words):
        stopwise.run(**call | options)
    assert file.read_bytes() == before


def test_a_checkpoint_in_use_is_refused(file, cli):
    with Checkpoint(file, "run"):
        refused = cli("run", "normal", "--width", 1, "--checkpoint", file)
    assert refused.returncode == 2
    assert "in use" in refused.stderr
    assert not file.exists()


def test_a_full_disk_keeps_the_old_checkpoint_and_the_result(file, monkeypatch):
    stopwise.run(models.normal(), width=0.2, rng=1, checkpoint=file)
    before = file.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    result = stopwise.run(models.normal(), width=0.05, checkpoint=file)
    assert result.converged
    assert result.warning_codes == ("checkpoint_failed",)
    assert file.read_bytes() == before
    assert not list(file.parent.glob("*draft"))


def test_a_state_that_needs_pickle_is_not_saved(file):
    class Opaque(RunningMean):
        def get_state(self):
            return object()

    result = stopwise.run(stopwise.path(Opaque), width=1, rng=0, checkpoint=file)
    assert "cannot hold the object" in result.warnings[-1]


def test_a_monitor_saves_and_loads(file, rng):
    values = rng.pareto(2.5, 150_000)
    options = {"width": 0.05, "scaling": "batch_means(6)"}
    whole, part = stopwise.Monitor(**options), stopwise.Monitor(**options)
    whole.update(values)
    part.update(values[:9001])
    part.update(float(values[9001]))
    part.save(file)
    loaded = stopwise.Monitor.load(file)
    assert loaded.update(values[9002:])
    assert loaded.result() == whole.result()
    loaded.save(file)
    assert stopwise.Monitor.load(file).result() == whole.result()
    finer = stopwise.Monitor.load(file, width=1e-4).result()
    assert not finer.converged
    assert finer.n + finer.warmup == len(values)


def test_a_monitor_overwrites_no_other_file(file):
    stopwise.run(models.normal(), width=1, checkpoint=file)
    before = file.read_bytes()
    with pytest.raises(CheckpointError, match="saved by a 'run'"):
        stopwise.Monitor(width=1).save(file)
    assert file.read_bytes() == before


def test_version_1_files_still_open(file):
    shutil.copy(ROOT / "tests" / "fixtures" / "run-v1.checkpoint", file)
    call = {"source": models.stochastic_approximation(), "width": 0.6, "rng": 1}
    held = stopwise.run(**call, max_samples=1, checkpoint=file)
    assert (held.n, held.estimate) == (1024, pytest.approx(0.814413103))
    assert essence(stopwise.run(**call, checkpoint=file)) == pytest.approx(
        essence(stopwise.run(**call))
    )
    monitor = stopwise.Monitor.load(ROOT / "tests" / "fixtures" / "monitor-v1.checkpoint")
    assert monitor.result()["x"].estimate == pytest.approx(np.sin(np.arange(1100.0) ** 2).mean())


KILLED = """
import json, os, random, signal, sys, time, stopwise
def draw(rng, n):
    time.sleep(pause[0])
    return rng.pareto(2.5, n)
def run(**options):
    return stopwise.run(stopwise.iid(draw), width=0.02, rng=1, **options).to_dict()
pause, chance, killed = [0], random.Random(0), []
whole = run()
while len(killed) < 24:
    path = os.path.join(sys.argv[1], str(time.monotonic_ns()))
    if (child := os.fork()) == 0:
        pause[0] = 0.002
        run(checkpoint=path, checkpoint_interval=1e-6)
        os._exit(0)
    time.sleep(chance.uniform(0, 0.5))
    os.kill(child, signal.SIGKILL)
    if os.WIFSIGNALED(os.waitpid(child, 0)[1]) and os.path.exists(path):
        killed.append(run(checkpoint=path) == whole)
print(json.dumps(killed))
"""


@pytest.mark.slow
def test_sigkill_at_any_moment_loses_nothing(tmp_path):
    """The run saves at every step, so many kills land inside a write."""
    done = subprocess.run(
        [sys.executable, "-c", KILLED, tmp_path], capture_output=True, text=True, timeout=400
    )
    assert json.loads(done.stdout or "null") == [True] * 24, done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_saves_the_run(number, file, cli):
    command = ("run", "mg1", "--width", 1e-9, "--seed", 1, "--json", "--checkpoint", file)
    with start(
        *command, "--max-samples", 1e15, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    ) as process:
        wait_until(file.exists)
        time.sleep(1.5)
        process.send_signal(number)
        stopped = json.loads(process.communicate(timeout=90)[0])
    assert (process.returncode, stopped["reason"]) == (130, "interrupted")
    assert json.loads(cli(*command, "--max-samples", 1).stdout)["n"] == max(stopped["n"], 1)


def test_sigterm_still_ends_a_script_after_saving(file):
    script = (
        "import itertools, os, sys, stopwise\n"
        "calls = itertools.count()\n"
        "def one(rng):\n"
        "    next(calls) == 50 and os.kill(os.getpid(), 15)\n"
        "    return rng.random()\n"
        "stopwise.run(stopwise.replications(one), width=0.01, checkpoint=sys.argv[1])\n"
    )
    assert subprocess.run([sys.executable, "-c", script, file]).returncode == -signal.SIGTERM
    source = stopwise.replications(lambda rng: rng.random())
    assert stopwise.run(source, width=0.01, max_samples=1, checkpoint=file).n == 50


def test_a_version_1_ratio_goes_on(file):
    def cycles(rng, n):
        length = rng.exponential(size=n)
        return length**2, length

    shutil.copy(ROOT / "tests" / "fixtures" / "ratio-v1.checkpoint", file)
    call = {"source": stopwise.iid(cycles), "width": 0.05, "rng": 1}
    held = stopwise.ratio(**call, max_samples=1, checkpoint=file)
    assert (held.n, held.estimate) == (8301, pytest.approx(1.929523457026319, rel=1e-12))
    resumed, whole = stopwise.ratio(**call, checkpoint=file), stopwise.ratio(**call)
    assert essence(resumed) == pytest.approx(essence(whole), rel=1e-4)


def test_version_1_replications_resume_without_their_old_defaults(file):
    def replication(rng):
        return rng.exponential()

    shutil.copy(ROOT / "tests" / "fixtures" / "replications-v1.checkpoint", file)
    call = {"source": stopwise.replications(replication), "width": 0.5}
    held = stopwise.run(**call, max_samples=1, checkpoint=file)
    assert (held.n, held.estimate) == (60, pytest.approx(1.05317605778438))
    resumed = stopwise.run(**call, checkpoint=file)
    assert essence(resumed) == essence(stopwise.run(**call, rng=1, min_samples=1000))


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_a_dead_runs_marker_is_named_and_expires(code, file, monkeypatch):
    def unsupported(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", unsupported)
    call = {"source": models.normal(), "width": 1, "checkpoint": file}
    with Checkpoint(file, "run"):
        (marker,) = file.parent.glob("*-held")
        content = marker.read_bytes()
        with pytest.raises(CheckpointError, match=f"delete '{marker}'"):
            stopwise.run(**call)
    marker.write_bytes(content)
    os.utime(marker, (time.time() - 600,) * 2)
    assert stopwise.run(**call).converged
    assert not marker.exists()


def test_the_folder_is_synced_after_the_rename(file, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd), file.exists())))
    stopwise.Monitor(width=1).save(file)
    assert os.path.samestat(synced[-1][0], file.parent.stat())
    assert synced[-1][1]


@pytest.mark.parametrize("budget", [5, 300, 1500])
@pytest.mark.parametrize("workers", [None, 2])
@pytest.mark.usefixtures("no_repeat_check")
def test_saving_moves_no_estimate_when_the_budget_cuts_a_chunk(budget, workers, file):
    drawn = []

    def two_passes(rng, n):
        drawn.append(n)
        return rng.normal(size=n) + rng.normal(size=n)

    source, call = stopwise.iid(two_passes), {"width": 1e-4, "rng": 1}
    plain = stopwise.run(source, **call, max_samples=budget)
    longer = stopwise.run(source, **call, max_samples=3000)
    with ThreadPoolExecutor(2) as threads:
        call |= {"executor": workers and threads}
        (point,) = stopwise.sweep(lambda x: source, {"x": [0]}, **call, max_samples=budget).results
        drawn.clear()
        saved = stopwise.run(source, **call, max_samples=budget, checkpoint=file)
        assert plain == point == saved
        assert sum(drawn) <= budget
        assert stopwise.run(source, **call, max_samples=1, checkpoint=file) == plain
        assert stopwise.run(source, **call, max_samples=3000, checkpoint=file) == longer


@pytest.mark.timeout(30)
def test_a_named_pipe_is_refused_without_being_opened(file):
    os.mkfifo(file)
    with pytest.raises(CheckpointError, match="not a plain file"):
        stopwise.run(CASES["draws"][0], width=1, checkpoint=file)
