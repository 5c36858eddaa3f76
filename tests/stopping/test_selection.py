"""Choosing the best of several systems."""

import json
import pickle

import numpy as np
import pytest
from helpers import plausibly_at_least

import stopwise
from stopwise import InputError, Quantile, models

QUEUES = {load: models.mm1(load) for load in (0.8, 0.52, 0.5)}


def shifted(index, shift, law="normal", *shape):
    def draw(rng, n):
        return getattr(rng.spawn(index + 1)[index], law)(*shape, size=n) + shift

    return stopwise.iid(draw)


NORMALS = {name: shifted(k, x) for k, (name, x) in enumerate({"a": 0, "b": 0.03, "c": 2}.items())}


@pytest.mark.parametrize(
    ("goal", "statistic", "best"), [("min", None, 0.5), ("max", Quantile(0.9), 0.8)]
)
def test_it_names_the_best(goal, statistic, best):
    found = stopwise.select(QUEUES, goal=goal, tolerance=0.02, statistic=statistic, rng=1)
    assert (found.best, found.converged, found.contenders) == (best, True, (best,))
    assert all(one.gap_low >= -0.02 for one in found.systems.values())


def test_a_beaten_system_gets_no_more_samples():
    found = stopwise.select(NORMALS, goal="min", tolerance=0.02, rng=1)
    assert (found["c"].status, found["c"].n) == ("beaten", 1024)
    assert found["a"].n > 5000
    assert found["c"].gap_low < 2 < found["c"].gap_high
    assert found.n_total == sum(one.n for one in found.systems.values())


@pytest.mark.parametrize("law", [("normal",), ("pareto", 1.5)])
@pytest.mark.slow
def test_rivals_just_over_a_tolerance_behind(law):
    gap = 0.3 if law == ("normal",) else 1
    systems = {k: shifted(k, 1.01 * gap * (k == 1), *law) for k in range(3)}

    def share(**options):
        options |= {"goal": "max", "tolerance": gap, "min_samples": 20}
        return np.mean([stopwise.select(systems, rng=k, **options).best == 1 for k in range(100)])

    assert plausibly_at_least(share(), 100, 0.95)
    assert not plausibly_at_least(share(max_samples=75), 100, 0.95)


def test_systems_that_common_numbers_make_equal_still_end():
    same = {"a": models.normal(), "b": models.normal()}
    assert stopwise.select(same, goal="min", tolerance=0.1, rng=1).converged


def test_an_overloaded_system_is_beaten_and_warned_of():
    def overloaded(rng):
        wait = 0.0
        while True:
            waits = wait + np.cumsum(rng.exponential(size=1000) - 0.8)
            wait = waits[-1]
            yield waits

    systems = {"one": stopwise.path(overloaded), "two": QUEUES[0.5]}
    found = stopwise.select(systems, goal="min", tolerance=0.1, rng=1, max_samples=1e6)
    assert (found.best, found.converged) == ("two", True)
    assert "drift" in found["one"].warning_codes


def test_a_budget_names_those_in_contention():
    found = stopwise.select(NORMALS, goal="min", tolerance=0.001, max_samples=5000, rng=1)
    assert (found.converged, found.contenders, found.n_total) == (False, ("a", "b"), 5000)
    assert "Still in contention: 'a', 'b'" in str(found)


@pytest.mark.parametrize("systems", [NORMALS, QUEUES])
def test_workers_and_a_checkpoint_make_no_difference(systems, tmp_path):
    options = {"goal": "min", "tolerance": 0.02}
    alone = stopwise.select(systems, rng=1, **options)
    assert stopwise.select(systems, rng=1, workers=2, **options).systems == alone.systems
    stopwise.select(systems, rng=1, max_samples=3500, checkpoint=tmp_path / "c", **options)
    assert stopwise.select(systems, checkpoint=tmp_path / "c", **options).systems == alone.systems
    with pytest.raises(stopwise.CheckpointError, match="goal was 'min'"):
        stopwise.select(systems, goal="max", tolerance=1, checkpoint=tmp_path / "c")


def test_a_failure_names_its_system():
    systems = NORMALS | {"broken": stopwise.replications(lambda rng: 1 / 0)}
    found = stopwise.select(systems, goal="min", tolerance=1)
    assert found.reason == "simulator_failed"
    assert "in 'broken'" in found.warnings[-1]
    assert "No system selected" in str(found)
    assert pickle.loads(pickle.dumps(found)).error


def test_one_of_several_outputs():
    def system(cost):
        return stopwise.replications(lambda rng: {"cost": cost * rng.random(), "other": 1})

    systems = {cost: system(cost) for cost in (3, 1)}
    assert stopwise.select(systems, goal="min", tolerance=0.1, output="cost", rng=1).best == 1
    with pytest.raises(InputError, match="name the one to compare"):
        stopwise.select(systems, goal="min", tolerance=0.1)


def test_names_stay_text(tmp_path):
    systems = {"<b>$x^": models.normal(), "\x1b[2J": models.normal(5, 2)}
    found = stopwise.select(systems, goal="min", tolerance=0.1, rng=1)
    found.write_report(tmp_path / "page.html")
    assert "<b>" not in (tmp_path / "page.html").read_text()
    assert "\x1b" not in str(found)
    assert list(found.to_frame()["name"]) == list(systems)


def test_the_command(cli):
    asked = ("--goal", "min", "--tolerance", 0.05, "--seed", 1)
    done = cli("select", "mm1", "--vary", "load=0.7,0.3,0.5", *asked, "--json")
    assert (done.returncode, json.loads(done.stdout)["best"]) == (0, "load=0.3")
    assert (
        cli("select", "mm1", "--vary", "load=0.7,0.3", *asked, "--max-samples", 9).returncode == 3
    )
    assert "servers=2,3,4" in cli("select", "mm1", "--vary", "load", *asked).stderr


def test_a_selection_points_out_a_short_budget_and_pooled_arrays(caplog):
    def vectors(rng):
        while True:
            yield rng.normal([0, 5, 10])

    systems = dict.fromkeys("ab", stopwise.path(vectors))
    found = stopwise.select(systems, goal="min", tolerance=0.1, max_samples=900, rng=1)
    assert "cannot compare the systems, which needs 2,048" in caplog.text
    assert any("pooled as one run" in text for text in found.warnings)
