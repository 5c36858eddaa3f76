"""Every way in which a run can end delivers its result, and says why."""

import itertools
import json
import time

import numpy as np
import pytest
from helpers import path_of

import stopwise
from stopwise import models


def failing_after(n, error, kind):
    calls = itertools.count()

    def one(rng):
        if next(calls) == n:
            raise error
        return rng.normal()

    if kind == "replications":
        return stopwise.replications(one)
    return stopwise.path(lambda rng: (one(rng) for _ in itertools.count()))


@pytest.mark.parametrize("kind", ["replications", "path"])
@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (ZeroDivisionError("oops"), "simulator_failed"),
        (ValueError("oops"), "simulator_failed"),
        (SystemExit("oops"), "simulator_failed"),
        (KeyboardInterrupt(), "interrupted"),
    ],
)
def test_a_failure_loses_nothing(kind, error, reason, caplog):
    result = stopwise.run(failing_after(2500, error, kind), width=1e-3, rng=0)
    assert (result.converged, result.reason, result.n_total) == (False, reason, 2500)
    assert result.low < result.estimate < result.high < 1
    if reason == "simulator_failed":
        assert result.error is error
        assert "oops" in result.warnings[-1]
        assert "oops" in caplog.text


@pytest.mark.parametrize("budget", [1, 999, 12_345])
@pytest.mark.parametrize(
    "source",
    [models.pareto(), models.mg1(), stopwise.replications(lambda rng: rng.random())],
)
def test_a_run_ends_at_its_width_or_exactly_at_its_budget(source, budget):
    result = stopwise.run(source, width=1e-7, max_samples=budget, rng=0)
    assert (result.converged, result.reason, result.n_total) == (False, "max_samples", budget)


def test_independent_local_runs_count_against_the_budget():
    drawn = []
    source = stopwise.iid(lambda rng, n: drawn.append(n) or rng.normal(size=n))
    for budget in (3000, 40_000):
        drawn.clear()
        result = stopwise.run(
            source, width=1e-3, max_samples=budget, local_runs="independent", rng=0
        )
        assert result.n < result.n_total == sum(drawn) <= budget
        assert result.reason == "max_samples"


def test_the_time_limit_holds_for_a_slow_path():
    source = stopwise.path(lambda rng: (time.sleep(0.01) or 1.0 for _ in itertools.count()))
    assert stopwise.run(source, width=0.1, max_time=0.2).reason == "max_time"


def test_a_path_that_ends_is_used_whole_and_closed(rng):
    values, closed = rng.normal(size=5001), []
    result = stopwise.run(path_of(values), width=1e-3)
    assert (result.reason, result.n, result.estimate) == (
        "source_ended",
        5001,
        pytest.approx(values.mean()),
    )

    def endless(rng):
        try:
            yield from iter(rng.normal, None)
        finally:
            closed.append(True)

    assert stopwise.run(stopwise.path(endless), width=1).converged
    assert closed


def test_an_empty_path_gives_null_in_json():
    fields = json.loads(
        json.dumps(
            stopwise.run(stopwise.path(lambda rng: iter(())), width=1).to_dict(), allow_nan=False
        )
    )
    assert [fields[key] for key in ("estimate", "low", "high", "n")] == [None, None, None, 0]


@pytest.mark.parametrize("method", ["default", "classical"])
@pytest.mark.parametrize("value", [0.0, 0.1, 1e9 + 0.1])
def test_constant_output_is_never_precise(value, method):
    source = stopwise.iid(lambda rng, n: np.full(n, value))
    result = stopwise.run(source, width=10, max_samples=100_003, method=method)
    assert (result.converged, result.estimate, result.low, result.high) == (
        False,
        value,
        -np.inf,
        np.inf,
    )
    assert "constant" in result.warning_codes


def test_a_handful_of_rare_events_is_not_precise():
    result = stopwise.run(models.bernoulli(1e-5), width=0.1, max_samples=300_000, rng=0)
    assert (result.converged, result.warning_codes) == (False, ("rare_events",))


def test_a_relative_width_of_a_zero_mean_ends_and_says_why():
    result = stopwise.run(models.normal(), relative_width=0.1, max_samples=1e6, rng=0)
    assert (result.reason, result.warning_codes) == ("max_samples", ("mean_near_zero",))


def test_a_negative_mean_must_earn_its_relative_width():
    result = stopwise.run(models.normal(-1), relative_width=0.02, rng=0)
    assert result.converged
    assert result.n > 30_000
    assert result.width <= 0.02 * -result.estimate


def test_either_width_is_enough():
    for widths in ({"width": 0.1, "relative_width": 1e-9}, {"width": 1e-9, "relative_width": 0.02}):
        result = stopwise.run(models.normal(5), rng=0, **widths)
        assert result.converged
        assert 0.08 < result.width <= 0.101


def test_a_tiny_width_is_accepted():
    result = stopwise.run(models.normal(0, 1e-7), width=1e-8, rng=0)
    assert result.converged
    assert result.width <= 1e-8


def test_the_classical_rule_serves_tens_of_replications():
    source = stopwise.replications(lambda rng: rng.normal())
    assert stopwise.run(source, width=5, method="classical", rng=0).n_total == 30
    assert stopwise.run(source, width=5, method="classical", min_samples=10, rng=0).n_total == 10


def test_values_after_a_monitors_stop_are_counted(rng):
    monitor = stopwise.Monitor(width=0.5, independent=True)
    assert monitor.update(rng.normal(size=5000))
    assert monitor.update(1.0)
    assert (monitor.result().n, monitor.result().n_total) == (1024, 5001)


def test_a_half_width_is_half_of_the_width(rng, tmp_path):
    source, values = models.normal(5), rng.normal(5, size=3000)
    for half, full in (("half_width", "width"), ("relative_half_width", "relative_width")):
        assert stopwise.run(source, rng=0, **{half: 0.03}) == stopwise.run(
            source, rng=0, **{full: 0.06}
        )
        assert stopwise.interval(values, **{half: 0.03}) == stopwise.interval(
            values, **{full: 0.06}
        )
        with pytest.raises(stopwise.InputError, match="not both"):
            stopwise.Monitor(**{half: 1, full: 1})
    monitor = stopwise.Monitor(half_width={"x": 0.001})
    monitor.update({"x": values})
    monitor.save(tmp_path / "saved")
    assert monitor.result()["x"].target_width == 0.002
    assert stopwise.Monitor.load(tmp_path / "saved", half_width=2).result()["x"].target_width == 4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"relative_width": 5}, "for 5%, write 0.05"),
        ({"width": 1, "confidence_level": 0.05}, "0.95"),
    ],
)
def test_a_likely_slip_is_named(options, words):
    result = stopwise.run(models.normal(5), rng=0, **options)
    assert result.converged
    assert result.warning_codes == ("likely_slip",)
    assert words in result.warnings[0]


def test_a_constant_output_is_pointed_out_once_while_the_run_goes_on(monkeypatch, caplog, rng):
    monkeypatch.setattr("stopwise.runner.constant.SECONDS", 0)
    source = stopwise.iid(lambda rng, n: {"wait": rng.random(n), "lost": np.zeros(n)})
    stopwise.run(source, width=0.1, exempt=["lost"])
    assert not caplog.text
    stopwise.run(source, width=0.1, max_samples=5000)
    stopwise.Monitor(width=1).update(np.ones(50))
    both = dict.fromkeys("ab", source)
    stopwise.select(both, goal="min", tolerance=1, output="lost", max_samples=5000)
    said = [record.getMessage().partition(" has been constant")[0] for record in caplog.records]
    assert said == ["stopwise: 'lost'", "stopwise: the output", "stopwise: the output"]


@pytest.mark.parametrize("varies", [True, False])
def test_a_constant_difference_is_pointed_out_only_if_it_cannot_end(varies, monkeypatch, caplog):
    monkeypatch.setattr("stopwise.runner.constant.SECONDS", 0)
    source = stopwise.iid(lambda rng, n: varies * rng.normal(size=n))
    stopwise.compare(source, source, width=1e-9, max_samples=20_000, rng=1)
    assert ("has been constant" in caplog.text) != varies
