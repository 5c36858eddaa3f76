"""A run that is resumed with another model than the one that was saved."""

import dataclasses
import os
import shutil

import numpy as np
import pytest
import scipy.stats
from helpers import ROOT

import stopwise
from stopwise import CheckpointError


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.checkpoint"


class Power(scipy.stats.rv_continuous):
    power = 2

    def _ppf(self, q):
        return q**self.power


class Cube(Power):
    power = 3


def table(last):
    return scipy.stats.rv_discrete(values=([0, 1, 5], [0.5, 0.5 - last, last]))


def histogram(last):
    return scipy.stats.rv_histogram(([1000, last], [0, 1, 9]), density=False)


@pytest.mark.parametrize(
    "pair",
    [
        lambda: (table(0.001)(), table(0.002)()),
        lambda: (table(0.001), table(0.002)),
        lambda: (histogram(1)(), histogram(2)()),
        lambda: (histogram(1), histogram(2)),
        lambda: (Power(a=0, b=1)(), Cube(a=0, b=1)()),
    ],
)
def test_one_distribution_is_not_taken_for_another(pair, file):
    (first, second), (again, _) = pair(), pair()
    call = {"width": 1e-4, "max_samples": 64, "checkpoint": file}
    stopwise.run(stopwise.iid(first), **call, rng=1)
    with pytest.raises(CheckpointError, match="other settings"):
        stopwise.run(stopwise.iid(second), **call)
    assert "source_changed" not in stopwise.run(stopwise.iid(again), **call).warning_codes


def test_a_change_deep_in_a_models_data_is_noticed(file):
    class Model:
        def __init__(self):
            self.losses = np.arange(5000.0)

    model = Model()
    source = stopwise.iid(lambda rng, n: rng.choice(model.losses, n))
    stopwise.run(source, width=1000, rng=1, checkpoint=file)
    model.losses[1000:] *= 2
    with pytest.raises(CheckpointError, match="simulator has changed"):
        stopwise.run(source, width=1000, checkpoint=file)


def test_a_version_1_table_is_recognised_by_its_values(file):
    shutil.copy(ROOT / "tests" / "fixtures" / "table-v1.checkpoint", file)
    call = {"width": 0.01, "max_samples": 1, "checkpoint": file}
    with pytest.raises(CheckpointError, match="simulator has changed"):
        stopwise.run(stopwise.iid(table(0.01)()), **call)
    assert stopwise.run(stopwise.iid(table(0.2)()), **call).estimate == pytest.approx(1.421875)


RATE = 1.0


@dataclasses.dataclass(slots=True)
class Slotted:
    rate: float

    def __call__(self, rng):
        return rng.exponential(self.rate)


def in_a_comprehension(rng):
    return sum([rng.exponential(RATE) for _ in range(2)])


@pytest.mark.parametrize("kind", ["global", "slot", "environment", "rare"])
def test_a_change_that_no_digest_sees_is_noticed(kind, file, monkeypatch):
    def source(rate):
        monkeypatch.setitem(globals(), "RATE", rate)
        monkeypatch.setenv("RATE", str(rate))
        model = {
            "global": in_a_comprehension,
            "slot": Slotted(rate),
            "environment": lambda rng: rng.exponential(float(os.getenv("RATE"))),
            "rare": lambda rng: rng.random() < float(os.getenv("RATE")) / 50,
        }
        return stopwise.replications(model[kind])

    call = {"width": 1e-3, "max_samples": 400, "checkpoint": file}
    first = stopwise.run(source(1.0), rng=1, **call)
    assert stopwise.run(source(1.0), **call) == first
    with pytest.raises(CheckpointError, match="simulator has changed"):
        stopwise.run(source(2.0), **call)


def test_a_selection_notices_that_its_systems_changed_places(file):
    def select(a, b):
        systems = {"a": stopwise.replications(Slotted(a)), "b": stopwise.replications(Slotted(b))}
        return stopwise.select(systems, goal="min", tolerance=0.5, rng=1, checkpoint=file)

    assert select(1, 3).best == "a"
    with pytest.raises(CheckpointError, match="simulator has changed"):
        select(3, 1)


def test_a_rebuilt_program_is_noticed(file, tmp_path):
    source = stopwise.program(["sh", script := tmp_path / "model.sh", "{seed}"])
    script.write_text("echo $1")
    stopwise.run(source, width=1, max_samples=5, checkpoint=file)
    script.write_text("echo -$1")
    with pytest.raises(CheckpointError, match="simulator has changed"):
        stopwise.run(source, width=1, max_samples=9, checkpoint=file)


def test_a_simulator_that_ignores_its_seed_resumes_and_is_told_so(file):
    source = stopwise.replications(lambda rng: np.random.default_rng().random())
    stopwise.run(source, width=1e-3, max_samples=30, checkpoint=file)
    resumed = stopwise.run(source, width=1e-3, max_samples=60, checkpoint=file)
    assert resumed.n == 60
    assert "source_changed" in resumed.warning_codes


def test_a_refusal_names_an_upgrade_that_may_have_changed_the_random_streams(file, monkeypatch):
    def model(shift):
        return stopwise.replications(lambda rng: shift + rng.random())

    with monkeypatch.context() as earlier:
        earlier.setattr("stopwise.runner.model_check._versions", lambda: {"NumPy": "1.26.4"})
        stopwise.run(model(0), width=0.5, rng=1, checkpoint=file)
    with pytest.raises(
        stopwise.CheckpointError, match=f"NumPy was 1.26.4 and is now {np.__version__}"
    ):
        stopwise.run(model(1), width=0.4, checkpoint=file)
    assert stopwise.run(model(0), width=0.4, checkpoint=file).converged
