"""Baselines at each level, selection from a grid, and runs of a fixed length."""

import functools
import json
import pickle

import pytest

import stopwise
from stopwise import InputError

GRID = {"method": ["old", "new"], "size": [10, 50]}


def fit(rng, method, size):
    return rng.normal(size + (3 if method == "new" else 0)) + rng.normal() * len(method)


FIT = stopwise.replications(fit)


def at(method, size):
    return stopwise.replications(functools.partial(fit, method=method, size=size))


@pytest.mark.parametrize("baseline", [{"method": "old"}, "method=old", "old"])
@pytest.mark.parametrize("equal_n", [True, False])
def test_a_partial_baseline_is_taken_at_each_level(baseline, equal_n):
    found = stopwise.sweep(FIT, GRID, baseline=baseline, equal_n=equal_n, width=2, rng=1)
    assert found.converged
    assert found.baseline == {"method": "old"}
    assert [point for point, _ in found.differences] == [
        {"method": "new", "size": k} for k in (10, 50)
    ]
    assert [one.estimate for one in found.differences.results] == pytest.approx([3, 3])
    assert "method=old at the same size" in str(found)


def test_each_differences_baseline_is_in_the_json_and_survives_a_pickle():
    found = stopwise.sweep(FIT, GRID, baseline={"method": "old"}, width=2, rng=1)
    entries = pickle.loads(pickle.dumps(found)).to_dict()["differences"]["points"]
    assert [entry["baseline"] for entry in entries] == [
        {"method": "old", "size": k} for k in (10, 50)
    ]


def test_partial_baselines_resume_on_workers(tmp_path):
    options = {"baseline": {"method": "old"}, "equal_n": False, "width": 1, "rng": 1}
    stopwise.sweep(FIT, GRID, max_samples=50, checkpoint=tmp_path / "file", **options)
    resumed = stopwise.sweep(FIT, GRID, checkpoint=tmp_path / "file", workers=2, **options)
    assert resumed.differences.results == stopwise.sweep(FIT, GRID, **options).differences.results


def test_a_scenario_with_no_baseline_at_its_level_is_named():
    points = [{"method": m, "size": k} for m, k in (("old", 1), ("old", 2), ("new", 3))]
    with pytest.raises(InputError, match="method=new, size=3 has none at its level"):
        stopwise.sweep(FIT, points, baseline={"method": "old"}, width=1)


@pytest.mark.parametrize("workers", [None, 2])
def test_select_takes_a_model_and_its_grid(workers):
    options = {"goal": "max", "tolerance": 1, "rng": 1}
    found = stopwise.select(FIT, GRID, workers=workers, **options)
    named = stopwise.select({str(point): at(**point) for point in found.systems}, **options)
    assert found.best == {"method": "new", "size": 50}
    assert found.to_dict() == named.to_dict()
    assert found[{"size": 10, "method": "old"}] == found["method=old, size=10"]
    assert list(found.to_frame()["size"]) == [10, 50, 10, 50]


LEVEL = 0


def sets_a_global(level):
    global LEVEL
    LEVEL = level
    return stopwise.replications(lambda rng: rng.normal(LEVEL))


@pytest.mark.parametrize("workers", [None, 2])
def test_a_model_that_sets_a_global_has_set_it_for_each_system(workers):
    grid = {"level": [9, 1, 5]}
    found = stopwise.select(sets_a_global, grid, goal="min", tolerance=1, workers=workers, rng=1)
    assert [round(one.gap) for one in found.systems.values()] == [8, 0, 4]


def test_max_samples_alone_gives_the_interval_of_existing_data(caplog):
    source = stopwise.iid(lambda rng, n: rng.lognormal(size=n))
    found = stopwise.run(source, max_samples=500, keep_values=True, rng=1)
    values = found.values_frame().iloc[:, -1].to_numpy()
    same = stopwise.interval(values, independent=True)
    assert (found.n, found.low, found.high) == (500, same.low, same.high)
    assert str(found).startswith("Estimated from all the values.")
    assert caplog.text == ""


@pytest.mark.parametrize("baseline", [None, {"method": "old"}])
def test_a_sweep_of_a_fixed_length_has_no_shortfall(baseline):
    found = stopwise.sweep(FIT, GRID, baseline=baseline, max_samples=70, rng=1)
    assert [one.n for one in found.results] == [70] * 4
    assert str(found).startswith("Estimated from all the values in all 4 scenarios")
    assert "out of samples" not in str(found)


def test_a_command_with_just_a_count_succeeds(cli):
    done = cli("run", "normal", "--max-samples", "200", "--json")
    assert done.returncode == 0
    assert json.loads(done.stdout)["n"] == 200


def test_a_plan_still_needs_a_width():
    with pytest.raises(InputError, match="say how precise"):
        stopwise.plan(at("old", 1), max_samples=100)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: stopwise.run(FIT, size=4, width=1), r"functools.partial\(fn, size=4\)"),
        (lambda: stopwise.run(FIT, seed=1, width=1), "rng=1"),
        (
            lambda: stopwise.sweep(FIT, {"method": ["old"]}, size=4),
            "add it to the grid, as 'size': 4",
        ),
    ],
)
def test_a_keyword_that_is_no_option_gets_the_right_spelling(call, words):
    with pytest.raises(TypeError, match=words):
        call()


@pytest.mark.parametrize(("base", "is_named"), [(0.02, True), (2.0, False)])
def test_a_baseline_near_0_is_named_as_the_cause_of_a_long_forecast(base, is_named):
    model = stopwise.replications(lambda rng, k: rng.normal(base + 2 * k) + k * rng.normal())
    options = {"baseline": 0, "relative_half_width": 0.01, "max_samples": 2000, "rng": 1}
    difference = stopwise.sweep(model, {"k": [0, 1]}, **options).differences.results[0]
    assert ("baseline_near_zero" in difference.warning_codes) == is_named
    assert ("Give an absolute width" in str(difference.warnings)) == is_named
