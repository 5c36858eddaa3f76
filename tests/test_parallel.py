import concurrent.futures
import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
from helpers import essence, has_ended, start, wait_until

import stopwise
from stopwise import models
from stopwise.estimands import Mean
from stopwise.running.parallel import _stretch
from stopwise.running.pool import Parcel
from stopwise.sources.seeds import Seeds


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
            launch("worker", "--nthreads", "1", "--no-nanny")
        from distributed import Client

        with Client(json.loads(file.read_text())["address"], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize("name", list(cases()))
def test_the_result_does_not_depend_on_the_workers(name, cluster):
    source, options = cases()[name]
    alone = essence(stopwise.run(source, rng=4, **options))
    assert essence(stopwise.run(source, rng=4, workers=2, **options)) == alone
    assert essence(stopwise.run(source, rng=4, executor=cluster[0], **options)) == alone
    with concurrent.futures.ThreadPoolExecutor(5) as threads:
        assert essence(stopwise.run(source, rng=4, executor=threads, **options)) == alone


def test_a_study_does_not_depend_on_the_workers(cluster):
    found = [
        stopwise.study(models.exponential(), width=0.2, runs=30, rng=1, **where)
        for where in ({"workers": 1}, {}, {"executor": cluster[0]})
    ]
    assert found[0] == found[1] == found[2]


def test_the_command_joins_a_cluster_with_a_users_file(cluster, cli, tmp_path):
    (tmp_path / "model.py").write_text(
        "import stopwise\ndef draw(rng, n): return rng.random(n)\nsource = stopwise.iid(draw)\n"
    )
    command = ("run", "model.py:source", "--width", 0.01, "--seed", 1, "--json")
    joined = cli(*command, "--scheduler", cluster[0].scheduler.address)
    assert (joined.returncode, joined.stdout) == (0, cli(*command).stdout)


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
    import multiprocessing

    source, options = cases()["generators"]
    with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert essence(stopwise.run(source, rng=4, executor=pool, **options)) == essence(
            stopwise.run(source, rng=4, **options)
        )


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
    assert most <= 4 and any(future.cancelled() for future in futures)


def test_cheap_draws_are_summarised_on_the_worker():
    pieces, _, _ = _stretch(Parcel(models.pareto()), (Seeds(0), 2**24, 2**24 + 2**20, Mean()))
    assert sum(map(len, pieces)) == 2**20 and sum(piece.data.size for piece in pieces) == 1024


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
