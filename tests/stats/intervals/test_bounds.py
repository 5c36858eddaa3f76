"""`bounds`: Gaffke's interval against its definition, and the option by every way in."""

import json
import math
import pickle

import numpy as np
import pytest
from helpers import ar1, essence, path_of, plausibly_at_least
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stopwise
from stopwise import InputError, models
from stopwise.stats.intervals import gaffke

UNIFORM = stopwise.iid(lambda rng, n: rng.random(n))
MOSTLY_FINE = stopwise.replications(
    lambda rng: 0.02 if rng.random() < 0.03 else rng.uniform(0.93, 0.97)
)


def bounded(values, bounds=(0, 1), **options):
    return stopwise.interval(values, independent=True, bounds=bounds, **options)


def ends(result):
    return result.low, result.high


def test_a_known_answer():
    found = bounded([1] * 3 + [2] * 5 + [3] * 2, (1, 3))
    assert ends(found) == pytest.approx((1.4276, 2.4186), abs=5e-5)
    assert not found.warnings


@given(st.integers(1, 20_000), st.floats(0, 1), st.sampled_from([0.8, 0.95, 0.999]))
def test_on_0_or_1_it_is_clopper_pearsons(n, share, level):
    count = round(n * share)
    found = bounded(np.random.default_rng(n).permutation(n) < count, confidence_level=level)
    assert ends(found) == pytest.approx(stats.binomtest(count, n).proportion_ci(level), abs=1e-9)


@pytest.mark.parametrize("n", [1, 2, 7, 255, 256, 1000])
@pytest.mark.parametrize("scale", [1, 0.01])
def test_it_is_the_quantile_of_a_randomly_weighted_mean(n, scale, rng):
    values = scale * rng.beta(0.5, 2, n)
    weights = rng.dirichlet(np.ones(n + 1), 20_000)
    found, means = bounded(values), weights[:, 1:] @ values
    misses = np.mean(means < found.low), np.mean(means + weights[:, 0] > found.high)
    assert misses == pytest.approx((0.025, 0.025), abs=0.004)


@pytest.mark.parametrize("tail", [0.25, 0.025, 1e-6])
@pytest.mark.parametrize("scale", [1, 1e-3])
def test_the_saddlepoint_is_near_the_exact_law(tail, scale, rng):
    values = scale * rng.uniform(-0.5, 0.5, gaffke.EXACT_UP_TO)
    points = np.append(values - values.mean(), 1)
    assert gaffke._saddlepoint(points, tail) == pytest.approx(gaffke._exact(points, tail), rel=6e-3)


def test_a_long_run_in_blocks_keeps_its_few_large_values(rng):
    values = np.zeros(50_000)
    values[rng.choice(50_000, 4, replace=False)] = 0.999999
    exact = stats.binomtest(4, 50_000).proportion_ci()
    assert ends(bounded(values)) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e9, -3e9), (1, 1e6)])
def test_the_unit_and_the_offset_do_not_matter(unit, offset, rng):
    values = rng.random(400)
    found = bounded(values * unit + offset, (offset, unit + offset))
    assert (np.array(ends(found)) - offset) / unit == pytest.approx(ends(bounded(values)), rel=1e-6)


def test_constant_output_converges_and_is_not_warned_of():
    found = stopwise.run(stopwise.replications(lambda rng: 0), bounds=(0, 1), width=0.02, rng=1)
    assert (found.converged, found.low, found.warnings) == (True, 0, ())
    assert found.high == pytest.approx(1 - 0.025 ** (1 / found.n))
    assert found.n < 300
    assert bounded([0] * 20, width=0.02).forecast.low > 150


@pytest.mark.slow
def test_a_rare_failure_is_covered_with_bounds_and_not_without():
    options = {"mean": 0.95 - 0.03 * 0.93, "runs": 60, "rng": 1, "workers": 1}
    for one in stopwise.study(MOSTLY_FINE, bounds=(0, 1), widths=[0.16, 0.08], **options).values():
        assert plausibly_at_least(one.coverage, 60, 0.95)
    assert not plausibly_at_least(
        stopwise.study(MOSTLY_FINE, width=0.04, **options).coverage, 60, 0.95
    )


def test_a_half_is_known_within_450_values():
    coin = stopwise.iid(lambda rng, n: rng.random(n) < 0.5)
    assert stopwise.run(coin, bounds=(0, 1), half_width=0.05, rng=1).n_total <= 450


def test_an_end_with_no_limit_is_left_to_the_default(rng):
    values = rng.pareto(1.5, 3000)
    found, usual = bounded(values, (0, math.inf)), stopwise.interval(values, independent=True)
    assert found.high == usual.high
    assert found.low == pytest.approx(bounded(values, (0, 1e9)).low)
    assert ends(bounded([4.0], (0, None))) == (pytest.approx(0.1), math.inf)


def test_an_output_without_bounds_still_waits_for_its_usual_samples():
    source = stopwise.iid(lambda rng, n: {"share": rng.random(n), "cost": rng.normal(size=n)})
    found = stopwise.run(source, bounds={"share": (0, 1)}, width=2, rng=1)
    assert [one.basis for one in found.values()] == ["bounds", "normal_theory"]
    assert found.n == 1024
    with pytest.raises(InputError, match="bounds names 'shore', but the outputs are"):
        stopwise.run(source, bounds={"shore": (0, 1)}, width=2)


def test_a_path_is_cut_and_has_no_heavy_tail(rng):
    spikes = rng.pareto(0.9, 3000)
    assert "heavy_tail" in stopwise.interval(spikes).warning_codes
    found = stopwise.interval(spikes, bounds=(0, spikes.max()))
    assert "heavy_tail" not in found.warning_codes
    assert found.diagnostics.tail_index is None
    slow = 1 / (1 + np.exp(-ar1(rng, 150, 0.99)))
    assert ends(stopwise.interval(slow, bounds=(0, 1))) == tuple(
        np.clip(ends(stopwise.interval(slow)), 0, 1)
    )


@pytest.mark.slow
def test_loose_bounds_do_not_hide_a_queues_long_excursions():
    options = {"width": 0.8, "runs": 60, "rng": 1, "workers": 1, "max_samples": 1e5}
    found = stopwise.study(models.mg1(alpha=2.5), bounds=(0, 1e9), **options)
    assert plausibly_at_least(found.coverage, 60, 0.95)


@pytest.mark.parametrize("workers", [None, 2])
def test_a_value_outside_ends_the_run_there_and_loses_nothing(workers, tmp_path):
    options = {"width": 0.1, "rng": 1, "checkpoint": tmp_path / "file", "workers": workers}
    with pytest.raises(InputError, match=r"at index 144 is 3\.508.*bounds -3\.0 to 3\.0") as caught:
        stopwise.run(models.normal(), bounds=(-3, 3), **options)
    assert (caught.value.result.n, caught.value.result.reason) == (144, "bad_value")
    with pytest.raises(InputError, match="in the checkpoint is"):
        stopwise.run(models.normal(), bounds=(-1, 1), **options)
    whole = stopwise.run(models.normal(), bounds=(-9, 9), width=0.1, rng=1)
    assert essence(stopwise.run(models.normal(), bounds=(-9, 9), **options)) == essence(whole)


def test_a_monitor_refuses_a_value_outside_and_stays_as_it_was(rng):
    monitor = stopwise.Monitor(width=0.2, independent=True, bounds=(0, 1))
    for value in rng.random(9).tolist():
        monitor.update(value)
    for bad in (1.5, [0.5, -1]):
        with pytest.raises(InputError, match="outside the bounds"):
            monitor.update(bad)
    twin = pickle.loads(pickle.dumps(monitor))
    assert essence(twin.result()) == essence(monitor.result())
    assert twin.result().n == 9
    assert twin.update(rng.random(200))
    assert twin.result().n < 100


def test_a_monitor_stops_where_a_run_does():
    found = stopwise.run(UNIFORM, bounds=(0, 1), width=0.05, rng=1, keep_values=True)
    monitor = stopwise.Monitor(width=0.05, independent=True, bounds=(0, 1))
    assert monitor.update(found.values_frame().iloc[:, -1].to_numpy())
    assert essence(monitor.result()) == essence(found)


def test_weights_and_quantiles_check_the_values_and_cut_the_interval(rng):
    values = rng.random(30) ** 8
    assert bounded(values, weights=rng.pareto(1, 30)).low >= 0
    with pytest.raises(InputError, match="index 0 is 2"):
        bounded([2, 0], weights=[0.1, 0.1])
    found = stopwise.run(
        path_of(rng.random(3000)), statistic=stopwise.Quantile(0.5), bounds=(0, 1), width=1
    )
    assert found.basis != "bounds"
    assert found.n >= 1000


@pytest.mark.parametrize("relative", [False, True])
def test_compare_bounds_each_system(relative):
    less = stopwise.iid(lambda rng, n: rng.random(n) ** 2)
    options = {"bounds": (0, 1), "relative": relative, "rng": 1}
    found = stopwise.compare(UNIFORM, less, threshold=0, **options)
    assert (found.verdict, found.basis) == ("above", "bounds")
    assert 16 < found.n < 200
    assert found.low < (0.5 if relative else 1 / 6) < found.high
    same = stopwise.compare(UNIFORM, UNIFORM, width=0.1, **options)
    assert same.converged
    assert same.low < 0 == same.estimate < same.high
    with pytest.raises(InputError, match="outside the bounds"):
        stopwise.compare(UNIFORM, models.exponential(), width=0.01, **options)


def test_select_tells_constant_systems_apart_and_names_one_that_breaks_the_bounds():
    systems = {x: stopwise.replications(lambda rng, x=x: {"score": x}) for x in (0, 1, 0.999)}
    options = {"goal": "max", "tolerance": 0.1, "output": "score", "rng": 1}
    found = stopwise.select(systems, bounds={"score": (0, 1)}, **options)
    assert (found.best, found.converged, found.warnings) == (1, True, ())
    with pytest.raises(InputError, match=r"in the system 1, a value at index 0 is 1\.0"):
        stopwise.select(systems, bounds=(0, 0.9999), **options)


@pytest.mark.parametrize("bad", [(1, 0), (0, 0), (0,), 1, "01", (0, math.nan), (math.inf, None)])
def test_bad_bounds(bad):
    with pytest.raises(InputError, match="two numbers, the lower first"):
        bounded([0], bad)


def test_the_flag(cli, tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n" + "1,-2\n" * 50)
    flags = ["--independent", "--json", "--bounds", "a=0,1", "--bounds", "b=-3,0", "--no-joint"]
    found = json.loads(cli("analyze", "a.csv", "--column", "*", *flags).stdout)["outputs"]
    assert (found["a"]["low"], found["a"]["high"]) == (pytest.approx(0.9289, abs=1e-4), 1)
    assert found["b"]["low"] == pytest.approx(-2 - 0.0711, abs=1e-4)
