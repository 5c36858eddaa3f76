import itertools
import math
import pickle
import random
import signal
import time

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import essence, plausibly_at_least
from hypothesis import given
from hypothesis import strategies as st
from sweep_models import KINDS, draws, flawed, generator

import stopwise
from stopwise import InputError, models
from stopwise.runner import giving_up
from stopwise.runner.sweep import points, time_slice

GRID = {"scale": [1, 2, 3]}


@pytest.mark.parametrize("kind", list(KINDS))
def test_a_point_is_the_run_of_its_source_however_it_is_cut_into_turns(kind, short_turns):
    model, options = KINDS[kind]
    found = stopwise.sweep(model, GRID, rng=3, **options)
    assert list(found) == [
        ({"scale": x}, stopwise.run(model(x), rng=3, joint=False, **options)) for x in (1, 2, 3)
    ]
    assert found.converged


def test_paths_that_were_closed_to_save_memory_go_on_the_same(short_turns, monkeypatch):
    expected = stopwise.sweep(generator, GRID, width=0.5, rng=1)
    monkeypatch.setattr(time_slice, "LIVE", 0)
    assert stopwise.sweep(generator, GRID, width=0.5, rng=1) == expected


def test_a_point_does_not_depend_on_the_others_and_shares_their_random_numbers():
    whole = stopwise.sweep(draws, {"scale": [1, 2, 4]}, relative_width=0.05, rng=1)
    part = stopwise.sweep(draws, [{"scale": 4}, {"scale": 1}], relative_width=0.05, rng=1)
    assert part.results == (whole.at(scale=4), whole.at(scale=1))
    assert whole.at(scale=4).estimate == pytest.approx(4 * whole.at(scale=1).estimate, rel=1e-12)


def test_a_model_may_keep_its_parameters_and_its_generator_in_globals(short_turns):
    class Settings:
        scale = 0

    def values(rng):
        random.seed(int(rng.integers(2**31)))
        np.random.seed(int(rng.integers(2**31)))
        while True:
            yield Settings.scale * (random.random() + np.random.random())

    def model(scale):
        Settings.scale = scale
        return stopwise.path(values)

    found = stopwise.sweep(model, GRID, width=0.1, rng=1)
    assert list(found.results) == [
        stopwise.run(model(x), width=0.1, rng=1, joint=False) for x in (1, 2, 3)
    ]


def test_every_form_of_points_means_the_same():
    rows = [{"a": a, "b": b} for a in (1, 2) for b in ("x", "y")]
    forms = [{"a": np.arange(1, 3), "b": ("x", "y")}, iter(rows), pd.DataFrame(rows)]
    for form in (*forms, pl.DataFrame(rows), pl.DataFrame(rows).to_arrow()):
        found = points.points_of(form)
        assert list(found) == rows
        assert type(found[0]["a"]) is int
    assert points.points_of({"a": "text", "b": 0.5}) == ({"a": "text", "b": 0.5},)


@given(st.lists(st.integers(-99, 99), min_size=1, unique=True), st.text())
def test_a_key_ignores_order_and_the_last_digit_of_a_float(numbers, text):
    plain = [{"x": k / 10, "name": text} for k in numbers]
    other = [{"name": text, "x": k * 0.1} for k in numbers]
    assert points.keys_of(plain) == points.keys_of(other[::-1])[::-1]
    assert points.keys_of([{"x": 2}, {"x": "2"}])[0] == points.keys_of([{"x": 2.0}])[0]


def test_objects_as_values_are_told_apart():
    laws = [lambda rng, n: rng.random(n), lambda rng, n: 2 * rng.random(n)]
    found = stopwise.sweep(lambda law: stopwise.iid(law), {"law": laws}, width=0.1, rng=1)
    assert list(found.to_frame()["law"]) == ["<lambda>", "<lambda> (2)"]
    assert found.at(law=laws[1]) == found.results[1]


@pytest.mark.parametrize(
    ("model", "grid", "options", "words"),
    [
        (draws, {}, {}, "no points"),
        (draws, {"scale": []}, {}, "has no values"),
        (draws, [1, 2], {}, "a point maps"),
        (draws, "scale", {}, "must be a grid"),
        (draws, {"scale": [1, 1.0]}, {}, "is there twice"),
        (draws, {"scale": itertools.count()}, {}, "at most 10,000 points"),
        (draws, {"scale": range(1000), "b": range(1000)}, {}, "at most 10,000 points"),
        (draws, {"scael": [1]}, {}, "cannot be called with 'scael'"),
        (draws(1), GRID, {}, "seed first"),
        (lambda scale: scale, GRID, {}, "must return a source"),
        (draws, GRID, {"width": None}, "how precise"),
        (draws, GRID, {"width": {"wait": 1}}, "no output 'wait'"),
        (draws, GRID, {"warmup": 10}, "no warm-up"),
        (draws, GRID, {"method": stopwise.Algorithm1(nu=1), "workers": 2}, "do not take workers"),
        (stopwise.program(["echo", "{seed}"]), GRID, {}, "has no '{scale}'"),
        (stopwise.program(["echo", "{seed}"]), {"seed": [1]}, {}, "name the parameter otherwise"),
    ],
)
def test_a_bad_call_is_refused(model, grid, options, words):
    with pytest.raises(InputError, match=words):
        stopwise.sweep(model, grid, **{"width": 1} | options)


def test_points_that_go_wrong_are_marked_and_the_others_finish(monkeypatch):
    monkeypatch.setattr(giving_up, "PATH", 2**13)
    causes = {
        "unbuilt": ("simulator_failed", "simulator_failed"),
        "crashes": ("simulator_failed", "simulator_failed"),
        "nan": ("bad_value", "bad_value"),
        "constant": ("no_variation", "constant"),
        "climbs": ("unstable", "drift"),
        "zero": ("mean_near_zero", "mean_near_zero"),
    }
    found = stopwise.sweep(flawed, {"fault": [*causes, "none"]}, relative_width=0.05, rng=1)
    for fault, (reason, code) in causes.items():
        result = found.at(fault=fault)
        assert (result.converged, result.reason) == (False, reason)
        assert code in result.warning_codes
    assert found.at(fault="crashes").n > 0
    assert type(found.at(fault="crashes").error) is KeyError
    assert found.at(fault="none").converged
    assert found.reason == "simulator_failed"
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_a_budget_that_is_named_is_used_in_full():
    found = stopwise.sweep(flawed, {"fault": ["constant"]}, width=1, max_samples=3000)
    assert (found.reason, found.n_total) == ("max_samples", 3000)
    assert "1 constant" in str(found)


def test_a_constant_output_ends_a_point_only_once_the_others_are_precise():
    def model(scale):
        return stopwise.replications(lambda rng: {"lost": 0, "wait": rng.normal(0, scale)})

    (result,) = stopwise.sweep(model, {"scale": [1.5]}, width=0.1, rng=1).results
    assert result.n > 2 * giving_up.REPLICATIONS
    assert result["wait"].converged
    assert (result["wait"].reason, result.reason) == ("width_reached", "no_variation")


def test_a_slow_but_sound_queue_is_not_given_up():
    reasons = {
        stopwise.sweep(models.mm1, {"load": [0.97]}, relative_width=0.3, rng=seed).reason
        for seed in range(4)
    }
    assert reasons == {"width_reached"}


@pytest.fixture
def clock(monkeypatch):
    """Time passes only when a replication says so."""
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def model(cost):
        def replication(rng):
            now[0] += cost
            return rng.random()

        return stopwise.replications(replication)

    model.now = now
    return model


@pytest.mark.usefixtures("no_repeat_check")
def test_the_time_is_shared_fairly(clock):
    costs = [0.001, 0.002, 0.01, 0.05, 0.2]
    found = stopwise.sweep(clock, {"cost": costs}, width=1e-6, max_time=10, rng=1)
    assert found.reason == "max_time"
    assert clock.now[0] == pytest.approx(10, abs=0.25)
    assert [x["cost"] * result.n for x, result in found] == pytest.approx([2] * 5, abs=0.3)


@pytest.mark.usefixtures("no_repeat_check")
def test_shares_are_fair_when_a_turn_costs_as_much_as_it_gives(clock):
    def model(k):
        clock.now[0] += 0.05
        return clock(0.001)

    found = stopwise.sweep(model, {"k": range(60)}, width=1e-6, max_time=6, rng=1)
    counts = [result.n for result in found.results]
    assert max(counts) < 2.5 * min(counts)
    assert clock.now[0] < 6.2


def test_time_that_an_easy_point_leaves_goes_to_the_others(clock):
    def model(scale):
        source = clock(0.001)
        return stopwise.replications(lambda rng: scale * source.replicate(rng))

    found = stopwise.sweep(model, {"scale": [0.001, 100, 200]}, width=0.01, max_time=6, rng=1)
    assert [result.n for result in found.results] == pytest.approx([20, 3000, 3000], abs=250)


@pytest.mark.parametrize(("cost", "without"), [(1.0, 0), (3.0, 3)])
def test_each_point_gets_an_estimate_in_a_bounded_overtime(clock, cost, without):
    grid = {"cost": cost + np.arange(8) * 1e-6}
    found = stopwise.sweep(clock, grid, width=0.01, max_time=6.5, rng=1)
    assert [result.n for result in found.results] == [1] * (8 - without) + [0] * without


def test_progress_counts_points_and_forecasts_the_time(clock, capsys):
    seen, grid = [], {"cost": np.linspace(0.002, 0.003, 6)}

    def note(state):
        seen.append((clock.now[0], state.seconds_left, sum(x.converged for x in state.results)))
        assert state.reason == "running" or state.converged

    stopwise.sweep(clock, grid, width=0.03, rng=1, progress=note)
    assert [done for *_, done in seen] == sorted(done for *_, done in seen)
    assert seen[-1][2] >= 5
    now, left, _ = seen[len(seen) // 2]
    assert left == pytest.approx(clock.now[0] - now, rel=0.3)
    stopwise.sweep(clock, grid, width=0.03, rng=1, progress=True)
    assert "0 of 6 scenarios done" in capsys.readouterr().err


@pytest.mark.parametrize("ending", ["return", "raise"])
def test_an_interrupted_sweep_keeps_what_it_had(ending):
    def model(scale):
        return stopwise.replications(
            lambda rng: signal.raise_signal(signal.SIGINT) if scale == 2 else rng.random()
        )

    try:
        found = stopwise.sweep(model, GRID, width=1, rng=1, on_interrupt=ending)
        assert ending == "return"
    except KeyboardInterrupt as interrupt:
        found = interrupt.result
        assert ending == "raise"
    assert [x.reason for x in found.results] == ["width_reached", "interrupted", "interrupted"]


def test_thresholds_and_kept_values_work_at_each_point():
    found = stopwise.sweep(draws, {"scale": [1, 3]}, threshold=2, keep_values=True, rng=1)
    assert list(found.to_frame()["verdict"]) == ["below", "above"]
    assert "Verdict reached" in str(found)
    means = found.values_frame().groupby("scale")["value"].mean()
    assert list(means) == pytest.approx([result.estimate for result in found.results])
    with pytest.raises(InputError, match="no scenarios have 'scale=2'"):
        found.at(scale=2)


def test_a_program_gets_each_value_as_one_argument():
    texts = ["a b", "{seed}", "$(x); 'y'", "{name}{n}", ""]
    script = "echo $(( ${#1} * 1000 + $# * 100 + $2 % 2 + $3 ))"
    command = stopwise.program(["sh", "-c", script, "sh", "{name}", "{seed}", "{n}"])
    found = stopwise.sweep(command, {"name": texts, "n": 10}, width=9, max_samples=3, rng=1)
    assert [math.floor(x.estimate / 10) for x in found.results] == [
        100 * len(text) + 31 for text in texts
    ]


@pytest.mark.slow
def test_joint_intervals_hold_together_and_the_others_only_one_by_one():
    def model(k):  # Its points are independent, which is the hardest case.
        return stopwise.iid(lambda rng, n: rng.normal(size=(n, 8))[:, k])

    def covered(joint):
        for seed in range(80):
            exact = {"width": 0.5, "min_samples": 256, "method": "classical"}
            found = stopwise.sweep(model, {"k": range(8)}, rng=seed, joint=joint, **exact)
            assert found.joint == joint
            assert ("all together" in str(found)) == joint
            yield [result.low < 0 < result.high for result in found.results]

    together, apart = (np.array(list(covered(joint))) for joint in (True, False))
    assert plausibly_at_least(together.all(axis=1).mean(), 80, 0.95)
    assert plausibly_at_least(apart.mean(), apart.size, 0.95)
    assert not plausibly_at_least(apart.all(axis=1).mean(), 80, 0.95)


def test_joint_intervals_share_the_level_among_points_and_outputs():
    model = KINDS["outputs"][0]
    found = stopwise.sweep(model, {"scale": [1, 2]}, width=0.5, rng=1, joint=True)
    alone = stopwise.run(model(1), width=0.5, rng=1, confidence_level=1 - 0.05 / 4, joint=False)
    assert essence(found.results[0]["a"]) == pytest.approx(essence(alone["a"]))
    assert found.confidence_level == 0.95


@pytest.mark.parametrize(
    "values",
    [
        lambda: [float("nan"), float("inf"), 1.0],
        lambda: [1, True, "1", None],
        lambda: [np.arange(2), np.arange(3), np.zeros((2, 2))],
        lambda: [{"a": np.arange(2)}, {"a": np.arange(3)}],
        lambda: [2**60, 2**60 + 1, 0.1 + 0.2],
        lambda: [np.float32(0.1), np.int8(2), (1, 2), [1, 3]],
        lambda: ["3.1", "3.10", 3.1],
    ],
)
def test_at_finds_any_value_that_the_grid_took(values):
    found = stopwise.sweep(lambda x: models.normal(), {"x": values()}, width=9, max_samples=1)
    assert all(found.at(x=x) is own for x, own in zip(values(), found.results, strict=True))


def test_a_point_that_reached_its_width_on_the_threshold_did_not_fall_short():
    def model(mean):
        return stopwise.replications(lambda rng: rng.normal(mean))

    text = str(stopwise.sweep(model, {"mean": [0, 3]}, threshold=0, width=1, rng=1))
    assert "* undecided" in text
    assert "fell short" not in text
