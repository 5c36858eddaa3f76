import concurrent.futures
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time

import numpy as np
import psutil
import pytest
from helpers import essence, has_ended, start, wait_until
from sweep_models import KINDS, settled

import stopwise
from stopwise import models
from stopwise.runner.workers import teams
from stopwise.runner.workers.payload import Payload
from stopwise.runner.workers.pool import Pool
from stopwise.runner.workers.shared_cursor import SampleRange, simulate
from stopwise.sources.seeds import Seeds
from stopwise.stats.estimands import Mean


def cases():
    """Defined inside a function, so that they travel by value as a notebook's would."""

    def long_ones_are_large(rng):
        value = rng.exponential()
        time.sleep(0.002 * (value > 3) * value)
        return value

    def generator(rng):
        x = 0.0
        while True:
            x = 0.5 * x + rng.normal()
            yield x

    return {
        "draws": (stopwise.iid(lambda rng, n: rng.pareto(2.5, n)), {"width": 0.012}),
        "budget": (models.pareto(), {"width": 1e-6, "max_samples": 300_001}),
        "classical": (models.normal(), {"width": 0.3, "method": "classical"}),
        "replications": (stopwise.replications(long_ones_are_large), {"width": 0.15}),
        "sections": (models.mg1(), {"width": 0.1, "scaling": "sectioning(3)"}),
        "generators": (stopwise.path(generator), {"width": 0.1, "scaling": "sectioning(3)"}),
        "local runs": (models.stochastic_approximation(), {"width": 0.8}),
        "programs": (
            stopwise.program(["echo", "{seed}"]),
            {"relative_width": 0.4, "method": "classical"},
        ),
    }


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A real scheduler and two workers on the loopback address. Gives a client and the workers."""
    folder = tmp_path_factory.mktemp("dask")
    file = folder / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(file)]
    processes = []

    def launch(*words):
        command = [sys.executable, "-m", "dask", *words, *shared]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        launch("scheduler", "--port", "0")
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        for _ in range(2):
            launch("worker", "--nthreads", "2", "--no-nanny")
        from distributed import Client

        with Client(json.loads(file.read_text())["address"], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("name", list(cases()))
@pytest.mark.slow
def test_the_result_does_not_depend_on_the_workers(name, cluster):
    source, options = cases()[name]
    alone = essence(stopwise.run(source, rng=4, **options))
    assert essence(stopwise.run(source, rng=4, workers=2, **options)) == alone
    assert essence(stopwise.run(source, rng=4, executor=cluster[0], **options)) == alone
    with concurrent.futures.ThreadPoolExecutor(5) as threads:
        assert essence(stopwise.run(source, rng=4, executor=threads, **options)) == alone


@pytest.mark.slow
def test_a_study_does_not_depend_on_the_workers(cluster):
    found = [
        stopwise.study(models.exponential(), width=0.2, runs=30, rng=1, **where)
        for where in ({"workers": 1}, {}, {"executor": cluster[0]})
    ]
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize(
    ("kind", "points"), [("replications", 2), ("draws", 6), ("generator", 5), ("sections", 2)]
)
@pytest.mark.slow
def test_a_sweep_does_not_depend_on_the_cluster(kind, points, cluster):
    (model, options), grid = KINDS[kind], {"scale": np.linspace(1, 2, points)}
    found = stopwise.sweep(model, grid, rng=1, executor=cluster[0], **options)
    assert settled(found.results) == settled(stopwise.sweep(model, grid, rng=1, **options).results)


@pytest.mark.slow
def test_the_command_joins_a_cluster_with_a_users_file(cluster, cli, tmp_path):
    (tmp_path / "model.py").write_text(
        "import functools, stopwise\n"
        "@functools.cache\n"
        "def size(k): return size(k - 1) if k else 1\n"
        "def draw(rng, n): return size(3) * rng.random(n)\n"
        "source = stopwise.iid(draw)\n"
    )
    command = ("run", "model.py:source", "--width", 0.01, "--seed", 1, "--json")
    joined = cli(*command, "--scheduler", cluster[0].scheduler.address)
    assert (joined.returncode, joined.stdout) == (0, cli(*command).stdout)


def test_threads_do_not_share_a_simulator(cluster):
    buffer = np.empty(2**16)

    def reusing(rng, n):
        rng.random(out=buffer[:n])
        time.sleep(0.002)
        return buffer[:n]

    def path(rng):
        while True:
            yield reusing(rng, 500)

    plain = stopwise.path(lambda rng: (rng.random(500) for _ in range(10**6)))
    pairs = [
        (stopwise.iid(reusing), stopwise.iid(lambda rng, n: rng.random(n)), {}),
        (stopwise.path(path), plain, {"scaling": "sectioning(4)"}),
    ]
    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        for source, fresh, options in pairs:
            expected = essence(stopwise.run(fresh, width=0.01, rng=1, **options))
            for where in (None, threads, cluster[0]):
                found = stopwise.run(source, width=0.01, rng=1, executor=where, **options)
                assert essence(found) == expected


def test_a_large_model_does_not_travel_with_its_tasks(cluster, monkeypatch):
    data = np.random.default_rng(0).random(10**6)
    source = stopwise.iid(lambda rng, n: rng.choice(data, n))
    expected = essence(stopwise.run(source, width=0.005, rng=1))
    carried, start = [], Pool.start

    def counting(self, task, with_payload=False):
        carried.append(with_payload)
        start(self, task, with_payload)

    monkeypatch.setattr(Pool, "start", counting)
    for where in ({"workers": 2}, {"executor": cluster[0]}):
        assert essence(stopwise.run(source, width=0.005, rng=1, **where)) == expected
    assert carried
    assert not any(carried)
    plugins = cluster[0].run(lambda dask_worker: list(dask_worker.plugins))
    assert "stopwise" not in str(plugins)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert essence(stopwise.run(source, width=0.005, rng=1, executor=pool)) == expected
    assert 1 <= sum(carried) <= 4


@pytest.mark.parametrize("has_room", [True, False])
def test_a_large_model_reaches_our_workers_by_a_file_if_it_can(has_room, monkeypatch, tmp_path):
    data = np.random.default_rng(0).random(10**6)
    source = stopwise.path(lambda rng: (rng.choice(data, 500) for _ in range(10**6)))
    options = {"width": 0.02, "rng": 1, "scaling": "sectioning(4)"}
    expected = essence(stopwise.run(source, **options))
    piped, submit = [], teams.Team.submit

    def measuring(team, *call):
        piped.append(sum(len(x) for x in call if isinstance(x, bytes)))
        return submit(team, *call)

    monkeypatch.setattr(teams.Team, "submit", measuring)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path if has_room else tmp_path / "missing"))
    assert essence(stopwise.run(source, workers=2, **options)) == expected
    assert sum(size > data.nbytes for size in piped) in ({0} if has_room else {2, 3, 4})
    assert not list(tmp_path.iterdir())
    held = [os.path.realpath(f"/dev/fd/{fd}") for fd in os.listdir("/dev/fd")]
    assert not [name for name in held if name.startswith(str(tmp_path))]


def test_dask_results_are_fetched_without_a_time_limit(cluster, monkeypatch):
    from distributed import Future

    limits, fetch = [], Future.result
    monkeypatch.setattr(
        Future, "result", lambda self, timeout=None: limits.append(timeout) or fetch(self, timeout)
    )
    assert stopwise.run(models.normal(), width=0.1, executor=cluster[0]).converged
    assert set(limits) == {None}


@pytest.mark.usefixtures("no_repeat_check")
def test_sections_stay_on_their_workers(cluster, tmp_path):
    def path(rng):
        (tmp_path / f"{time.monotonic_ns()}").touch()
        while True:
            yield rng.random(64)

    options = {"width": 0.005, "scaling": "sectioning(6)", "executor": cluster[0]}
    assert stopwise.run(stopwise.path(path), **options).converged
    assert len(list(tmp_path.iterdir())) == 6


def test_a_cluster_without_workers_says_so(caplog, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr("stopwise.runner.workers.dask_cluster.PATIENT", 0.1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **local) as empty, Client(empty, set_as_default=False) as client:
        result = stopwise.run(models.normal(), width=1, executor=client, max_time=2.5)
    assert result.reason == "max_time"
    assert caplog.text.count("has no workers") == 1


@pytest.mark.slow
def test_killing_a_worker_changes_nothing(cluster):
    client, workers = cluster
    source = stopwise.replications(lambda rng: time.sleep(0.002) or rng.exponential())
    alone = stopwise.run(stopwise.replications(lambda rng: rng.exponential()), width=0.1, rng=4)

    def kill_one(result):
        if 0 < result.n < alone.n:
            workers[0].kill()

    assert essence(
        stopwise.run(source, width=0.1, rng=4, executor=client, progress=kill_one)
    ) == essence(alone)
    assert workers[0].poll() == -signal.SIGKILL


def test_a_standard_process_pool_takes_lambdas():
    source, options = cases()["generators"]
    with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert essence(stopwise.run(source, rng=4, executor=pool, **options)) == essence(
            stopwise.run(source, rng=4, **options)
        )


@pytest.mark.usefixtures("no_repeat_check")
def test_work_in_flight_is_bounded_and_cancelled():
    futures, most = [], 0

    class Counting(concurrent.futures.ThreadPoolExecutor):
        def submit(self, *arguments):
            nonlocal most
            futures.append(super().submit(*arguments))
            most = max(most, sum(not future.done() for future in futures))
            return futures[-1]

    with Counting(1) as executor:
        source = stopwise.replications(lambda rng: time.sleep(0.02) or rng.random())
        assert stopwise.run(source, width=1, method="classical", executor=executor).converged
    assert most <= 4
    assert any(future.cancelled() for future in futures)


def test_cheap_draws_are_summarised_on_the_worker():
    job = SampleRange(Seeds(0), 2**24, 2**24 + 2**20, Mean())
    pieces, _, _ = simulate(Payload(None, models.pareto()), job)
    assert len(pieces) == 1  # No check falls inside it.
    assert sum(map(len, pieces)) == 2**20
    assert sum(piece.data.size for piece in pieces) == 1024


def test_a_failure_on_a_worker_comes_at_the_same_place():
    def fragile(rng):
        if (value := rng.random()) < 0.002:
            raise ArithmeticError("too small")
        return value

    alone, shared = (
        stopwise.run(stopwise.replications(fragile), width=1e-4, rng=0, workers=w) for w in (1, 2)
    )
    assert (shared.reason, shared.n, type(shared.error)) == (
        "simulator_failed",
        alone.n,
        ArithmeticError,
    )


def test_a_worker_that_dies_is_a_failure():
    assert (
        stopwise.run(stopwise.replications(lambda rng: os._exit(1)), width=1, workers=2).reason
        == "simulator_failed"
    )


def test_what_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(stopwise.InputError, match="cannot be sent"):
        stopwise.run(stopwise.iid(lambda rng, n: lock and np.ones(n)), width=1, workers=2)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_command(number, tmp_path):
    (tmp_path / "model.py").write_text(
        "import time, stopwise\n"
        "source = stopwise.replications(lambda rng: open('began', 'w') and time.sleep(600))\n"
    )
    with start("run", "model.py:source", "--width", 1, "--workers", 2, cwd=tmp_path) as process:
        wait_until((tmp_path / "began").exists)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        assert process.wait(60) == (130 if number == signal.SIGTERM else -number)
    assert len(children) >= 2
    wait_until(lambda: all(has_ended(child.pid) for child in children))


POLITE = """
trap 'sleep 0.3; touch ended.$$; exit' TERM
touch began.$$
sleep 600 & wait
"""


@pytest.mark.parametrize("ending", ["SIGTERM", "SIGHUP", "SIGKILL", "group", "budget"])
@pytest.mark.slow
def test_programs_on_workers_are_ended_with_grace(ending, tmp_path):
    budget = ["--max-time", 8] * (ending == "budget")
    command = ("replicate", "--width", 1, "--workers", 2, *budget, "--", "sh", "-c", POLITE)
    with start(*command, "{seed}", cwd=tmp_path, start_new_session=True) as process:
        wait_until(lambda: len(list(tmp_path.glob("began.*"))) == 2)
        children = psutil.Process(process.pid).children(recursive=True)
        if ending == "group":
            os.killpg(process.pid, signal.SIGHUP)
        elif not budget:
            process.send_signal(getattr(signal, ending))
        process.wait(60)
    wait_until(lambda: all(has_ended(child.pid) for child in children))
    assert len(list(tmp_path.glob("ended.*"))) == len(list(tmp_path.glob("began.*"))) == 2
