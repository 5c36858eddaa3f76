"""What released versions stored. The fixtures were written by that code, and are never made again.

Each run is `queue(max_samples=300)`, and each monitor has had the first 300 of `VALUES`.
"""

import itertools
import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import released_models
from helpers import ROOT, differences, essence

import stopwise
from stopwise import models

FIXTURES = ROOT / "tests" / "fixtures"
VALUES = np.sin(np.arange(900.0) ** 2)
WEIGHTS = 2 + np.cos(np.arange(900.0))
each_method = pytest.mark.parametrize(
    ("method", "version"),
    [("classical", 1), *itertools.product(("classical", "default"), (2, 3, 4))],
)


def queue(**options):
    return stopwise.run(models.mm1(0.5), width=0.2, **options)


@each_method
def test_a_run_of_each_method_resumes(method, version, tmp_path):
    file = shutil.copy(FIXTURES / f"run-{method}-v{version}.checkpoint", tmp_path)
    assert queue(method=method, max_samples=1, checkpoint=file).n_total == 300
    resumed = queue(method=method, checkpoint=file)
    assert essence(resumed) == pytest.approx(essence(queue(method=method, rng=1)))


@each_method
def test_a_monitor_of_each_method_goes_on(method, version):
    loaded = stopwise.Monitor.load(FIXTURES / f"monitor-{method}-v{version}.checkpoint")
    whole = stopwise.Monitor(width=0.05, method=method)
    loaded.update(VALUES[300:])
    whole.update(VALUES)
    assert essence(loaded.result()) == pytest.approx(essence(whole.result()))


def unpickled(name, version=2):
    return pickle.loads((FIXTURES / f"{name}-v{version}.pickle").read_bytes())


def holds(now, then):
    """Whether every key that was stored is there, with its value."""
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize(
    ("name", "version"),
    [
        *((name, 2) for name in ("result", "results", "local runs", "selection")),
        *((name, 3) for name in ("result", "results", "selection", "sweep")),
        *((name, 4) for name in ("result", "results", "selection", "sweep", "baseline sweep")),
        *((name, 4) for name in ("curve", "curve sweep", "comparison with gaps")),
    ],
)
def test_a_pickled_result_opens_whole(name, version, tmp_path):
    result, fields = unpickled("results", version)[name]
    assert holds(result.to_dict(), fields)
    assert f"stopwise {'0.2.0' if version == 4 else '0.1.0'}" in str(result)
    result.write_report(tmp_path / "page.html")
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("default", {}),
        ("classical", {"method": "classical"}),
        ("quantile", {"statistic": stopwise.Quantile(0.5), "independent": True}),
        ("weights", {}),
        ("chains", {"chains": True}),
    ],
)
def test_a_pickled_monitor_goes_on(name, options):
    def feed(monitor, part):
        values = VALUES[part].reshape(2, -1) if name == "chains" else VALUES[part]
        monitor.update(values, weights=WEIGHTS[part] if name == "weights" else None)

    loaded, whole = unpickled("monitors")[name], stopwise.Monitor(width=0.05, **options)
    feed(whole, slice(300))
    for monitor in (loaded, whole):
        feed(monitor, slice(300, None))
    assert essence(loaded.result()) == pytest.approx(essence(whole.result()))


def test_a_pickled_monitor_that_had_stopped_keeps_its_verdict(tmp_path):
    monitor = unpickled("monitors")["stopped"]
    assert monitor.update(0.0)
    assert monitor.result().verdict == "below"
    monitor.save(tmp_path / "file")
    assert stopwise.Monitor.load(tmp_path / "file").result().verdict == "below"


def test_a_pickled_rule_of_the_paper_is_found_under_its_released_name():
    code = "import pickle; print(pickle.loads(b'cstopwise.rules.printed\\nOracle\\n.').__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "Oracle\n"


class Labelled(stopwise.Monitor):
    def __init__(self, label):
        super().__init__(width=0.05, scaling=Squares())
        self.label = label


class Squares:
    name = "squares"

    def start(self):
        return lambda x: np.cumsum((x - x.mean()) ** 2)


def test_a_pickled_monitor_names_no_class_but_its_own():
    monitor = stopwise.Monitor(width=0.05, statistic=stopwise.Quantile(0.5), scaling="batch_means")
    monitor.update(VALUES)
    data = pickle.dumps(monitor)
    assert re.findall(rb"stopwise\.[\w.]+", data) == [b"stopwise.api.monitor"]
    assert essence(pickle.loads(data).result()) == essence(monitor.result())
    with pytest.raises(stopwise.CheckpointError, match="upgrade stopwise"):
        pickle.loads(re.sub(rb"checkpoint \d", b"checkpoint 9", data))


def test_a_pickle_keeps_a_subclass_a_custom_scaling_and_values_that_wait():
    monitor = Labelled("mine")
    for value in VALUES.tolist():
        monitor.update(value)
    twin = pickle.loads(pickle.dumps(monitor))
    assert (type(twin), twin.label, twin.result().scaling) == (Labelled, "mine", "squares")
    assert essence(twin.result()) == essence(monitor.result())


@pytest.mark.parametrize("version", [3, 4])
def test_a_sweep_resumes(version, tmp_path):
    file = shutil.copy(FIXTURES / f"sweep-v{version}.checkpoint", tmp_path)

    def sweep(**options):
        return stopwise.sweep(models.mm1, {"load": [0.3, 0.5]}, width=0.2, **options)

    assert sweep(max_samples=1, checkpoint=file).n_total == 600
    for resumed, fresh in zip(sweep(checkpoint=file).results, sweep(rng=1).results, strict=True):
        assert essence(resumed) == pytest.approx(essence(fresh))


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("baseline_sweep", 80),
        ("curve", 40),
        ("curve_sweep", 80),
        ("comparison", 8704),
        ("comparison_with_gaps", 40),
        ("sweep_of_functions", 40),
    ],
)
def test_a_study_goes_on_from_its_stored_values_to_the_result_of_a_fresh_one(
    name, stored, tmp_path
):
    file = shutil.copy(FIXTURES / f"{name}-v4.checkpoint", tmp_path)
    study = getattr(released_models, name)
    assert study(max_samples=1, checkpoint=file).n_total == stored
    resumed = study(checkpoint=file)
    assert resumed.n_total > stored
    assert differences(resumed.to_dict(), study(rng=1).to_dict()) == []


@pytest.mark.parametrize("version", [3, 4])
def test_a_selection_resumes(version, tmp_path):
    file = shutil.copy(FIXTURES / f"selection-v{version}.checkpoint", tmp_path)
    assert released_models.select(max_samples=1, checkpoint=file).n_total == 30
    assert released_models.select(checkpoint=file) == released_models.select(rng=1)


def test_whatever_else_is_public_opens_from_a_pickle():
    found = unpickled("objects", 3)
    assert all(thing is getattr(stopwise, name) for name, thing in found["names"].items())
    assert found["statistics"][1] == stopwise.Quantile(0.5)
    assert found["methods"] == [stopwise.Algorithm1(), stopwise.Oracle(-2, 2)]
    assert isinstance(found["errors"][1], stopwise.CheckpointError)
    assert found["program"] == stopwise.program(["sim", "{seed}"])
    assert found["ladder"][0.5].runs == 2
    assert found["monitor"].result().n_total == 300
    again = stopwise.run(found["sources"][0], width=0.2, rng=1, scaling=found["scaling"])
    assert again == queue(rng=1, scaling="batch_means")


def test_statements_and_sources_of_curves_open_from_a_pickle():
    found = unpickled("objects", 4)
    assert all(thing is getattr(stopwise, name) for name, thing in found["names"].items())
    assert list(map(str, found["statements"])) == ["tail=2.2", "service-tail=3", "hurst=0.8"]
    assert found["monitor"].result().n_total == 300
    assert list(stopwise.run(found["curves"], width=1, rng=1)) == ["value[0]", "value[2]"]


@pytest.mark.parametrize("name", released_models.SOURCES)
def test_a_users_model_is_recognised_after_the_upgrade(name, tmp_path):
    file = shutil.copy(FIXTURES / f"own-{name}-v3.checkpoint", tmp_path)
    call = {"width": 1e-3, "max_samples": 50, "checkpoint": file}
    with pytest.raises(stopwise.CheckpointError, match="simulator has changed"):
        stopwise.run(stopwise.replications(lambda rng: rng.random()), **call)
    resumed = stopwise.run(released_models.SOURCES[name], **call)
    assert resumed.n == 50
    assert ("source_changed" in resumed.warning_codes) == (name == "unrepeatable")


def test_points_whose_values_are_our_own_functions_are_found_again(tmp_path):
    file = shutil.copy(FIXTURES / "sweep-objects-v3.checkpoint", tmp_path)
    assert released_models.sweep(max_samples=1, checkpoint=file).n_total == 80
    resumed, fresh = released_models.sweep(checkpoint=file), released_models.sweep(rng=1)
    for one, other in zip(resumed.results, fresh.results, strict=True):
        assert essence(one) == pytest.approx(essence(other))  # Systems round differently.


def test_a_run_keeps_its_values_and_makes_its_independent_local_runs_again(tmp_path):
    file = shutil.copy(FIXTURES / "approximation-v4.checkpoint", tmp_path)
    assert released_models.approximation(max_samples=1, checkpoint=file).n == 4096
    resumed = released_models.approximation(checkpoint=file)
    assert essence(resumed) == pytest.approx(essence(released_models.approximation(rng=1)))
