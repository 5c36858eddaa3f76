"""A model must repeat from its seed, and be the same model on the workers."""

import asyncio
import importlib
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stopwise
from stopwise._utils.batch import Batch
from stopwise.runner.replay import differing_outputs

SHOP = """
import time
RATE = 1
def cost(rng, a=0): return {"a": a + rng.normal(), "cost": RATE + a + rng.normal()}
def one(rng, a=0): return RATE + a + rng.normal()
def coin(rng): return float(rng.random() < 0.2 * RATE)
def draws(rng, n): return RATE + rng.normal(size=n)
def walk(rng, a=0):
    while True: yield RATE + a + rng.normal(size=100)
def waits(rng):
    time.sleep(0 if RATE == 1 else 20)
    return rng.normal()
"""
GRID = {"a": [0, 1, 2]}


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """A module that the workers import afresh."""
    (tmp_path / "shop.py").write_text(SHOP)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("shop")
    del sys.modules["shop"]


def two(make):
    return {"first": make, "second": make}


ON_WORKERS = {
    "replications": lambda m, **o: stopwise.run(stopwise.replications(m.cost), width=1, **o),
    "a coin": lambda m, **o: stopwise.run(stopwise.replications(m.coin), width=0.3, **o),
    "draws": lambda m, **o: stopwise.run(stopwise.iid(m.draws), width=1, **o),
    "timeout": lambda m, **o: stopwise.run(stopwise.replications(m.one, timeout=9), width=1, **o),
    "sections": lambda m, **o: stopwise.run(
        stopwise.path(m.walk), width=1, scaling="sectioning(4)", **o
    ),
    "local runs": lambda m, **o: stopwise.run(
        stopwise.path(m.walk), width=1, method="algorithm1", **o
    ),
    "compare": lambda m, **o: stopwise.compare(
        *two(stopwise.replications(m.one)).values(), width=1, **o
    ),
    "select": lambda m, **o: stopwise.select(
        two(stopwise.replications(m.one)), goal="min", tolerance=1, **o
    ),
    "sweep": lambda m, **o: stopwise.sweep(stopwise.replications(m.cost), GRID, width=1, **o),
    "sweep of paths": lambda m, **o: stopwise.sweep(stopwise.path(m.walk), GRID, width=1, **o),
    "baseline": lambda m, **o: stopwise.sweep(
        stopwise.replications(m.cost), GRID, baseline=0, width=1, **o
    ),
    "study": lambda m, **o: stopwise.study(
        stopwise.replications(m.one), mean=1, runs=4, width=1, **o
    ),
}


@pytest.mark.parametrize("kind", ON_WORKERS)
def test_a_global_that_the_workers_miss_is_an_error(shop, kind):
    shop.RATE = 4
    with pytest.raises(stopwise.InputError, match=r"in this process and .* a global, a cache"):
        ON_WORKERS[kind](shop, rng=1, workers=2)


def test_the_error_gives_both_values_and_the_output(shop):
    shop.RATE = 1001
    with pytest.raises(stopwise.InputError, match=r"of 'cost' is (99|100)\d\.\d+ in this process"):
        ON_WORKERS["replications"](shop, rng=1, workers=2)


@pytest.mark.slow
def test_a_long_run_is_stopped_before_its_end(shop, monkeypatch):
    monkeypatch.setattr("stopwise.runner.repeat_check.CONFIRMATIONS", 1)  # Each waits its turn.
    shop.RATE = 4
    with pytest.raises(stopwise.InputError, match="on a worker"):
        stopwise.run(stopwise.replications(shop.one), width=1e-9, workers=2, max_samples=10**12)


@pytest.mark.parametrize("kind", ["replications", "select", "baseline"])
def test_a_checkpoint_gets_no_values_from_workers_with_another_model(shop, kind, tmp_path):
    shop.RATE = 4
    call = {"rng": 1, "checkpoint": tmp_path / "state"}
    ON_WORKERS[kind](shop, max_samples=20, **call)
    with pytest.raises(stopwise.InputError, match="on a worker"):
        ON_WORKERS[kind](shop, workers=2, **call)
    assert ON_WORKERS[kind](shop, **call) == ON_WORKERS[kind](shop, rng=1)


def test_the_call_in_this_process_keeps_to_the_timeout(shop, caplog):
    shop.RATE = 4
    found = stopwise.run(stopwise.replications(shop.waits, timeout=0.5), width=1, rng=1)
    assert found.converged
    assert "has not checked that the workers" in caplog.text


def test_a_model_that_cannot_be_called_twice_is_said_to_be_unchecked(tmp_path, caplog):
    def in_its_own_folder(seed):
        (tmp_path / str(seed)).mkdir()
        return random.Random(seed).random()

    source = stopwise.replications(in_its_own_folder, seeded=True)
    assert stopwise.run(source, width=1, rng=1, workers=2).converged
    assert "has not checked that the workers" in caplog.text


CARELESS = stopwise.replications(lambda rng, a=0: a + random.gauss(0, 1))
CAREFUL = stopwise.replications(lambda rng, a=0: a + rng.normal())
RELYING = {
    "workers": lambda s, _: stopwise.run(s, width=1, rng=1, workers=2),
    "an executor": lambda s, _: stopwise.run(s, width=1, rng=1, executor=ThreadPoolExecutor(2)),
    "a checkpoint": lambda s, file: stopwise.run(s, width=1, rng=1, checkpoint=file),
    "compare": lambda s, _: stopwise.compare(s, s, width=1, rng=1),
    "select": lambda s, _: stopwise.select(two(s), goal="min", tolerance=1, rng=1),
    "sweep": lambda s, _: stopwise.sweep(s, GRID, width=1, rng=1),
    "sweep on workers": lambda s, _: stopwise.sweep(s, GRID, width=1, rng=1, workers=2),
    "baseline": lambda s, _: stopwise.sweep(s, GRID, baseline=0, width=1, rng=1),
}


@pytest.mark.parametrize("kind", RELYING)
def test_a_model_that_does_not_repeat_is_warned_of_and_claims_no_seed(kind, tmp_path):
    found = RELYING[kind](CARELESS, tmp_path / "state")
    assert found.seed is None
    assert "again with the same seed" in " ".join(str(found).split())
    assert "seed 1" not in str(found)
    assert "common random numbers" not in str(found)


@pytest.mark.parametrize("kind", RELYING)
def test_a_model_that_repeats_is_not(kind, tmp_path):
    found = RELYING[kind](CAREFUL, tmp_path / "state")
    assert found.seed == 1
    assert "same seed" not in " ".join(str(found).split())


def test_the_differences_of_a_sweep_have_the_warning_too():
    found = RELYING["baseline"](CARELESS, None)
    for result in (*found.results, *found.differences.results):
        assert "not_repeatable" in result.warning_codes
        assert result.seed is None


def test_the_warning_names_the_output_that_does_not_repeat(tmp_path):
    source = stopwise.replications(lambda rng: {"wait": rng.random(), "cpu": random.random()})
    found = stopwise.run(source, width=1, checkpoint=tmp_path / "state")
    assert "other values of 'cpu' when" in found["wait"].warnings[-1]
    assert "a measured time" in found["wait"].warnings[-1]


def counting(calls, seconds=0.0):
    def model(rng):
        calls.append(None)
        time.sleep(seconds)
        return rng.random()

    return stopwise.replications(model)


def test_a_run_that_does_not_rely_on_the_seed_makes_no_extra_call():
    calls = []
    assert stopwise.run(counting(calls), width=0.5, rng=1).n_total == len(calls)
    calls.clear()
    apart = {"common_random_numbers": False, "width": 0.5, "rng": 1}
    assert 2 * stopwise.compare(counting(calls), counting(calls), **apart).n == len(calls)


def test_resuming_simulates_the_first_values_again_only_once(tmp_path):
    calls = []
    options = {"width": 1e-3, "checkpoint": tmp_path / "state"}
    stopwise.run(counting(calls), max_samples=30, **options)
    calls.clear()
    stopwise.run(counting(calls), max_samples=40, **options)
    assert len(calls) < 10 + 16


def test_slow_replications_get_one_extra_call(tmp_path):
    calls = []
    slow = counting(calls, seconds=0.11)
    stopwise.run(slow, width=0.01, max_samples=5, checkpoint=tmp_path / "state")
    assert len(calls) == 6


@pytest.mark.parametrize("is_hidden", [False, True])
def test_an_async_model_gets_no_extra_call(is_hidden, tmp_path):
    calls = []

    async def ask(rng):
        calls.append(None)
        await asyncio.sleep(0)
        return random.random()

    source = stopwise.replications((lambda rng: ask(rng)) if is_hidden else ask)
    for budget in (10, 25):
        found = stopwise.run(source, width=1e-3, max_samples=budget, checkpoint=tmp_path / "state")
        assert len(calls) == found.n == budget
        assert "not_repeatable" not in found.warning_codes


def shares_a_generator(rng):
    random.seed(int(rng.integers(2**31)))
    while True:
        yield [random.random() for _ in range(500)]


def has_its_own_generator(rng):
    own = random.Random(int(rng.integers(2**31)))
    while True:
        yield [own.random() for _ in range(500)]


@pytest.mark.parametrize("model", [shares_a_generator, has_its_own_generator])
def test_paths_that_share_a_generator_are_warned_of(model):
    path = stopwise.path(model)
    compared = stopwise.compare(path, path, width=0.1, rng=1)
    selected = stopwise.select(two(path), goal="min", tolerance=0.1, rng=1)
    for found in (compared, selected):
        assert ("disturb each other" in str(found.warnings)) == (model is shares_a_generator)


def test_one_such_path_repeats_well_enough(tmp_path):
    path = stopwise.path(shares_a_generator)
    found = stopwise.run(path, width=0.01, rng=1, checkpoint=tmp_path / "state")
    assert found == stopwise.run(path, width=0.01, rng=1)
    assert found.seed == 1


@pytest.mark.parametrize(
    ("first", "second", "differs"),
    [
        ([0.1, 0.7], [0.1, 0.7 * (1 + 1e-12)], False),
        ([0.1, 0.7], [0.1, 0.7 * (1 + 1e-7)], True),
        (np.float32([0.1, 0.7]), np.float32([0.1, 0.7000001]), False),
        ([1e6, 2e6], [1e6, 2e6 + 1], True),
        ([1e-300, 0], [2e-300, 0], True),
        ([np.nan, 1], [np.nan, 1], False),
        ([np.nan, 1], [0, 1], True),
    ],
)
def test_rounding_is_no_difference(first, second, differs):
    batches = (Batch(None, np.array(values, float, ndmin=3)) for values in (first, second))
    assert differing_outputs(*batches).tolist() == [differs]
