"""Baselines, copies and selection for paths and for event simulations."""

import functools
import random

import numpy as np
import pytest
import simpy
from event_models import clinic, erlang_wait

import stopwise
from stopwise import models, steady_state

CLINIC = steady_state(clinic, outputs=["wait", "queue"])
TWO = {"nurses": [2, 3], "load": 1.2}


def numbers(sweep):
    return sweep.to_frame()[["estimate", "low", "high", "n", "difference", "difference_low"]]


def assert_same(first, second):
    np.testing.assert_array_equal(numbers(first), numbers(second))


def test_scenarios_are_paired_by_simulated_time():
    found = stopwise.sweep(CLINIC, TWO, baseline=2, half_width=0.15, rng=1)
    difference = found.differences.at(nurses=3)["wait"]
    assert found.converged
    assert len({one.simulated_time for one in found.results}) == 1
    assert difference.low < erlang_wait(3, 1.2) - erlang_wait(2, 1.2) < difference.high
    assert difference.estimate == pytest.approx(difference.estimates[0] - difference.estimates[1])


@pytest.mark.parametrize(
    ("model", "grid", "options"),
    [
        (CLINIC, TWO, {}),
        (CLINIC, TWO, {"copies": 2, "equal_n": False, "statistic": stopwise.Quantile(0.9)}),
        (models.mm1, {"load": [0.4, 0.5]}, {"warmup": 100}),
        (models.mm1, {"load": [0.4, 0.5]}, {"copies": 3, "statistic": stopwise.Variance()}),
    ],
)
@pytest.mark.slow
def test_a_sweep_resumes_on_workers_to_the_same_result(model, grid, options, tmp_path):
    options = {"baseline": next(iter(grid.values()))[0], "relative_width": 1.5, "rng": 1} | options
    whole = stopwise.sweep(model, grid, **options)
    stopwise.sweep(model, grid, max_samples=700, checkpoint=tmp_path / "file", **options)
    assert whole.converged
    assert_same(
        stopwise.sweep(model, grid, checkpoint=tmp_path / "file", workers=2, **options), whole
    )


def test_runs_that_were_saved_apart_cannot_be_paired(tmp_path):
    options = {"max_samples": 2000, "checkpoint": tmp_path / "file"}
    stopwise.sweep(CLINIC, TWO | {"load": [1, 1.2], "nurses": 2}, **options)
    with pytest.raises(stopwise.InputError, match="a clock of its own"):
        stopwise.sweep(CLINIC, TWO | {"load": [1, 1.2], "nurses": 2}, baseline=1, **options)


def test_an_output_that_only_some_scenarios_record_is_in_all():
    grid = {"room": [3, 1000]}
    found = stopwise.sweep(steady_state(clinic), grid, baseline=1000, max_samples=6000, rng=1)
    assert found.at(room=1000)["turned away"].estimate == 0
    assert found.differences.at(room=3)["turned away"].estimate > 0.02


@pytest.mark.parametrize("equal_n", [True, False])
@pytest.mark.slow
def test_an_overloaded_scenario_is_marked_and_holds_up_no_other(equal_n, monkeypatch):
    monkeypatch.setattr("stopwise.runner.giving_up.PATH", 2**15)
    options = {"baseline": 3, "half_width": 0.4, "equal_n": equal_n, "rng": 1}
    found = stopwise.sweep(CLINIC, {"nurses": [1, 3, 4], "load": 1.5}, **options)
    without = stopwise.sweep(CLINIC, {"nurses": [3, 4], "load": 1.5}, **options)
    assert [one.reason for one in found.results] == ["unstable", "width_reached", "width_reached"]
    assert found.results[1:] == without.results


def test_an_overloaded_scenario_waits_until_the_others_are_done(monkeypatch):
    monkeypatch.setattr("stopwise.runner.giving_up.PATH", 2**16)
    turns = []

    def climbing(rng, slope):
        for k in range(10**6):
            turns.append(slope)
            yield slope * k + rng.normal(size=1024)

    found = stopwise.sweep(
        stopwise.path(climbing), {"slope": [0, 9]}, baseline=0, width=0.03, rng=1
    )
    last_of_steady = found.results[0].n_total // 1024
    assert last_of_steady > 10
    assert turns[: 2 * last_of_steady].index(9, 20) >= last_of_steady
    assert "%" not in found.table().iloc[0, -1]


def test_a_scenario_that_drifts_and_then_settles_ends_in_step_with_the_others():
    def climbing(rng, top):
        for k in range(10**6):
            yield np.minimum(np.arange(64 * k, 64 * k + 64) / 30, top) + rng.normal(size=64)

    model, grid = stopwise.path(climbing), {"top": [0, 100]}
    found = stopwise.sweep(model, grid, baseline=0, half_width=0.5, rng=1)
    assert found.converged
    assert found.results[0].n_total == pytest.approx(found.results[1].n_total, abs=64)
    assert found.differences.results[0].estimate == pytest.approx(100, abs=0.5)


def with_globals(seed, record, rate):
    random.seed(seed)
    env = simpy.Environment()

    def arrivals():
        while True:
            yield env.timeout(random.expovariate(rate))
            record.value("x", random.random())

    env.process(arrivals())
    return env


def test_each_run_has_its_own_global_generators():
    before, model = random.getstate(), steady_state(with_globals, seeded=True)
    found = stopwise.sweep(model, {"rate": [1, 1.0001]}, baseline=1, max_samples=5000, rng=1)
    assert found.differences.results[0]["x"].estimate == pytest.approx(0, abs=1e-3)
    assert found.seed == 1
    assert random.getstate() == before


def at(nurses):
    return steady_state(
        functools.partial(clinic, nurses=nurses, load=1.2), outputs=["wait", "queue"]
    )


@pytest.mark.parametrize("options", [{}, {"relative": True}, {"copies": 2, "workers": 2}])
def test_compare_takes_two_event_simulations(options):
    found = stopwise.compare(at(3), at(2), threshold=0, rng=1, **options)["wait"]
    first, second = erlang_wait(3, 1.2), erlang_wait(2, 1.2)
    assert found.verdict == "below"
    assert (
        found.low < (first / second - 1 if options.get("relative") else first - second) < found.high
    )


def test_an_event_simulation_is_compared_only_with_another():
    with pytest.raises(stopwise.InputError, match="only with another"):
        stopwise.compare(at(2), models.mm1(), width=1)


@pytest.mark.parametrize("statistic", [None, stopwise.Quantile(0.9)])
def test_select_takes_event_simulations(statistic, tmp_path):
    options = {"goal": "min", "tolerance": 0.2, "output": "wait", "statistic": statistic, "rng": 1}
    found = stopwise.select(CLINIC, TWO, **options)
    stopwise.select(CLINIC, TWO, max_samples=900, checkpoint=tmp_path / "file", **options)
    resumed = stopwise.select(CLINIC, TWO, checkpoint=tmp_path / "file", workers=2, **options)
    assert found.best["nurses"] == 3
    assert resumed.systems == found.systems


def test_select_needs_one_output_of_an_event_simulation():
    with pytest.raises(stopwise.InputError, match="name the one to compare"):
        stopwise.select(CLINIC, TWO, goal="min", tolerance=1)


def test_copies_is_sectioning_and_the_hint_for_workers_names_it(caplog):
    queue, options = models.mm1(0.5), {"width": 0.3, "rng": 1}
    assert stopwise.run(queue, copies=4, **options) == stopwise.run(
        queue, scaling="sectioning(4)", **options
    )
    stopwise.run(queue, workers=2, **options)
    assert "copies=8 (--copies 8)" in caplog.text
