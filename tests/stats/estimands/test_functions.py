"""Functions of means, control variates, and ratios."""

import json
import math

import numpy as np
import pytest
from helpers import ar1, essence, plausibly_at_least

import stopwise
from stopwise import FunctionOfMeans, InputError, Mean

SHARPE = FunctionOfMeans(lambda x, x2: x / math.sqrt(x2 - x * x))


def moments(mean=1.0, sd=2.0):
    return stopwise.iid(lambda rng, n: {"x": (x := rng.normal(mean, sd, n)), "x2": x * x})


def ends(result):
    return result.estimate, result.low, result.high


@pytest.mark.parametrize("options", [{}, {"independent": True}, {"assume": "ordinary"}])
def test_the_interval_is_that_of_the_series_linearised_by_hand(options, rng):
    x, y = 3 + ar1(rng, 5000, 0.3), rng.exponential(size=5000)
    a, b = x.mean(), y.mean()
    by_hand = a * math.log(b + 1) + math.log(b + 1) * (x - a) + a / (b + 1) * (y - b)
    statistic = FunctionOfMeans(lambda x, y, shift=1: x * np.log(y + shift))
    found = stopwise.interval({"y": y, "z": x * y, "x": x}, statistic=statistic, **options)
    assert ends(found) == pytest.approx(ends(stopwise.interval(by_hand, **options)), rel=1e-5)
    assert found.statistic == "f(x, y)"


def test_inputs_that_move_together_far_from_0(rng):
    """A standard error in the mean alone would make the variance negative."""
    x = rng.normal(1e4, 1, 20_000)
    root = FunctionOfMeans(lambda x, x2: math.sqrt(x2 - x * x))
    found = stopwise.interval({"x": x, "x2": x * x}, independent=True, statistic=root)
    assert found.width == pytest.approx(3.92 / math.sqrt(40_000), rel=0.08)
    assert not found.warnings


def test_other_signatures_and_a_list(rng):
    x = rng.exponential(size=2000)
    for f in (math.log, np.log, lambda m, /: np.log(m)):
        found = stopwise.interval(x, statistic=FunctionOfMeans(f))
        assert found.estimate == pytest.approx(math.log(x.mean()))
    total = FunctionOfMeans(lambda **means: sum(means.values()), name="total")
    found = stopwise.interval({"a[0]": x, "a[1]": x[::-1]}, statistic=[total, Mean()])
    assert list(found) == ["a[0], mean", "a[1], mean", "total"]
    assert found["total"].estimate == pytest.approx(2 * x.mean())


def test_chains_and_weights(rng):
    x, w = rng.normal(1, 2, 12_000), rng.random(12_000)
    values = {"x": x, "x2": x * x}
    chains = stopwise.interval(
        {k: v.reshape(4, -1) for k, v in values.items()}, chains=True, statistic=SHARPE
    )
    assert chains.estimate == pytest.approx(x.mean() / x.std())
    assert chains.r_hat < 1.01
    weighted = stopwise.interval(values, weights=w, statistic=SHARPE)
    assert weighted.estimate == pytest.approx(
        SHARPE.f(*(np.average(v, weights=w) for v in values.values()))
    )
    assert all(one.low < 0.5 < one.high and one.width < 0.1 for one in (chains, weighted))


@pytest.mark.slow
def test_a_free_energy_is_covered_where_students_rule_fails():
    work = stopwise.iid(lambda rng, n: np.exp(-rng.normal(0, 2, n)))
    options = {"statistic": FunctionOfMeans(lambda m: -np.log(m)), "mean": -2, "width": 0.8}
    options |= {"runs": 100, "rng": 1, "workers": 1}
    assert plausibly_at_least(stopwise.study(work, **options).coverage, 100, 0.95)
    assert not plausibly_at_least(
        stopwise.study(work, method="classical", **options).coverage, 100, 0.95
    )


def test_workers_a_checkpoint_and_a_monitor_change_nothing(tmp_path):
    options = {"statistic": SHARPE, "width": 0.02}
    whole = stopwise.run(moments(), rng=1, keep_values=True, **options)
    stopwise.run(moments(), rng=1, max_samples=9001, checkpoint=tmp_path / "run", **options)
    resumed = stopwise.run(moments(), checkpoint=tmp_path / "run", workers=2, **options)
    assert whole.converged
    assert essence(resumed) == essence(whole)
    monitor, table = stopwise.Monitor(independent=True, **options), whole.values_frame()
    monitor.update(table[:777])
    monitor.save(tmp_path / "monitor")
    with pytest.raises(InputError, match="give it again as statistic"):
        stopwise.Monitor.load(tmp_path / "monitor")
    monitor = stopwise.Monitor.load(tmp_path / "monitor", statistic=SHARPE)
    assert monitor.update(table[777:])
    assert essence(monitor.result()) == essence(whole)


def test_compare_and_select():
    options = {"statistic": SHARPE, "rng": 1}
    found = stopwise.compare(moments(1, 1), moments(1, 2), width=0.05, **options)
    assert found.converged
    assert found.low < 0.5 < found.high
    assert found.estimates == pytest.approx((1, 0.5), abs=0.1)
    systems = {sd: moments(1, sd) for sd in (3, 1, 2)}
    assert stopwise.select(systems, goal="max", tolerance=0.05, **options).best == 1


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda x: x * x, "slope"),
        (lambda x, y: x * y, "slope"),
        (lambda x: 1.0, "slope"),
        (lambda x: 1 / x, "slope"),
        (lambda x: np.sqrt(x), "not finite"),
        (lambda x: math.log(x - 1), "It raised ValueError"),
    ],
)
def test_where_a_linear_error_does_not_hold_no_run_converges(f, words):
    source = stopwise.iid(lambda rng, n: {"x": rng.normal(size=n), "y": rng.normal(size=n)})
    for seed in range(5):
        found = stopwise.run(
            source, statistic=FunctionOfMeans(f), width=1e9, max_samples=5000, rng=seed
        )
        assert not found.converged
        assert found.warning_codes == ("nonlinear",)
        assert words in found.warnings[0]
        assert "not reached" in str(found)


def test_a_function_that_raises_is_reported_and_loses_no_values(tmp_path):
    broken = FunctionOfMeans(lambda x, x2: {}["oops"])
    options = {"width": 0.05, "rng": 1, "checkpoint": tmp_path / "file"}
    with pytest.raises(InputError, match=r"KeyError\('oops'\) for x=\d\.\d+, x2=") as caught:
        stopwise.run(moments(), statistic=broken, **options)
    assert type(caught.value.__cause__) is KeyError
    assert caught.value.result.n == 1024
    mended = stopwise.run(moments(), statistic=SHARPE, **options)
    assert essence(mended) == essence(stopwise.run(moments(), statistic=SHARPE, width=0.05, rng=1))
    monitor, values = stopwise.Monitor(width=1, statistic=broken), np.sin(np.arange(1500.0) ** 2)
    with pytest.raises(InputError, match="oops"):
        monitor.update({"x": values, "x2": values**2})
    assert monitor.result().n == 1500
    with pytest.raises(InputError, match="must give one number"):
        stopwise.interval(values, statistic=FunctionOfMeans(lambda x: [x, x]))


def test_a_parameter_that_names_no_output():
    with pytest.raises(InputError, match="'T' names no output: the outputs are 'x', 'x2'"):
        stopwise.run(moments(), statistic=FunctionOfMeans(lambda x, T: x / T), width=1)


def with_control(shift=0.0, noise=0.1):
    def draw(rng, n):
        z = rng.exponential(size=n)
        return {"z": z, "y": shift + 2 * z + rng.normal(0, noise, n)}

    return stopwise.iid(draw)


def test_a_control_saves_what_theory_says(no_room_for_jumps):
    options = {"controls": {"z": 1}, "width": 0.003, "rng": 1}
    with_room = stopwise.run(with_control(), **options)
    assert not with_room.warnings
    assert "rare jumps" in str(with_room)
    no_room_for_jumps()
    found = stopwise.run(with_control(), **options)
    assert list(found) == ["y"]
    assert found["y"].low < 2 < found["y"].high
    assert found.n < with_room.n
    assert found.n < 1.2 * (3.92 * 0.1 / 0.003) ** 2
    assert found["y"].samples_saved == pytest.approx(400 * found.n, rel=0.15)
    assert "controls        saved about" in str(found)


def test_a_paths_control_is_fitted_to_its_slow_swings(rng):
    """From step to step the control is mostly noise that the output does not share."""
    slow = ar1(rng, 60_000, 0.9)
    values = {"y": slow + rng.normal(size=60_000), "z": slow + np.diff(9 * rng.normal(size=60_001))}
    plain, found = stopwise.interval(values["y"]), stopwise.interval(values, controls={"z": 0})["y"]
    assert found.width < plain.width / 5
    assert found.low < 0 < found.high


@pytest.mark.slow
def test_a_controlled_mean_with_a_heavy_residual_is_covered():
    def draw(rng, n):
        z = rng.pareto(2.5, n)
        return {"z": z, "y": z * rng.exponential(size=n)}

    options = {"controls": {"z": 2 / 3}, "mean": 2 / 3, "width": 0.5}
    options |= {"source": stopwise.iid(draw), "runs": 150, "rng": 1, "workers": 1}
    assert plausibly_at_least(stopwise.study(**options).coverage, 150, 0.95)
    assert not plausibly_at_least(stopwise.study(method="classical", **options).coverage, 150, 0.95)


@pytest.mark.slow
def test_a_known_mean_that_the_run_contradicts(cli, tmp_path, rng):
    z = rng.exponential(size=3000)
    np.savetxt(tmp_path / "a.txt", np.c_[z, z + rng.random(3000)], header="z y", comments="")
    for known, codes in ((1, []), (1.2, ["control_contradicted"])):
        flags = ("--column", "*", "--independent", "--control", f"z={known}", "--json")
        found = json.loads(cli("analyze", "a.txt", *flags).stdout)["outputs"]
        assert list(found) == ["y"]
        assert found["y"]["warning_codes"] == codes


def test_controls_in_compare_and_select(no_room_for_jumps):
    no_room_for_jumps()
    options = {"controls": {"z": 1}, "rng": 1}
    found = stopwise.compare(
        with_control(1), with_control(), common_random_numbers=False, width=0.03, **options
    )["y"]
    assert found.n == 1024
    assert found.low < 1 < found.high
    systems = {shift: with_control(shift, 0.1 + shift) for shift in (0.1, 0)}
    assert stopwise.select(systems, goal="min", tolerance=0.01, **options).best == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"controls": {"w": 0}}, "controls names 'w', but the outputs are"),
        ({"controls": {"z": 0, "y": 0}}, "every output is a control"),
        ({"controls": ["z"]}, "known mean by its name"),
        ({"controls": {"z": math.nan}}, "must be a finite number"),
        ({"controls": {"z": 0}, "statistic": stopwise.Quantile(0.5)}, "do not apply"),
    ],
)
def test_bad_controls(options, words):
    with pytest.raises(InputError, match=words):
        stopwise.run(with_control(), width=1, **options)


def test_a_ratio_is_the_same_by_every_way_in(analyze, cli, rng):
    under = rng.integers(1, 9, 3000)
    over = under * rng.exponential(size=3000)
    text = "t,n\n" + "".join(f"{x!r},{y}\n" for x, y in zip(over.tolist(), under, strict=True))
    found = analyze(text, "t", per="n")
    assert found.estimate == pytest.approx(over.sum() / under.sum())
    for same in (stopwise.ratio(over, under), stopwise.ratio({"t": over, "n": under}, "t", "n")):
        assert ends(same) == pytest.approx(ends(found), rel=1e-4)
    assert ends(analyze(text, per="n")) == ends(found)


def test_a_pipe_takes_per(cli, rng):
    text = "t n\n" + "".join(f"{2 * x + rng.random()} {x}\n" for x in rng.integers(1, 4, 1024))
    found = json.loads(cli("watch", "--per", "n", "--width", 1, "--json", input=text).stdout)
    assert found["converged"]
    assert found["low"] < 2.25 < found["high"]


def test_signed_weights_need_a_mean_that_is_clear_of_0(rng):
    values = (rng.random(4000) < 0.5) * 1.0
    signs = np.where(rng.random(4000) < 0.5 + 0.4 * values - 0.1, 1, -1)
    found = stopwise.interval(values, weights=signs, independent=True, width=1)
    assert found.estimate == pytest.approx(values @ signs / signs.sum())
    assert found.converged
    assert 1 < found.low < 1.5 < found.high
    near = stopwise.interval(values, weights=rng.choice([-1, 1], 4000), width=1e9)
    assert not near.converged
    assert "zero_denominator" in near.warning_codes
    logs = stopwise.interval(values, weights=np.log(rng.random(4000)))
    assert logs.warning_codes == ("negative_weights",)
    with pytest.raises(
        InputError, match="for a quantile or a shortfall, weights must be 0 or more"
    ):
        stopwise.interval(values, weights=signs, statistic=stopwise.Quantile(0.5))


def test_a_denominator_of_0_is_named(rng):
    values = rng.normal(size=300)
    assert stopwise.ratio(values, 0 * values).warning_codes == ("nonlinear",)
    share = stopwise.compare(values + 1, values - values.mean(), relative=True)
    assert share.warning_codes == ("zero_denominator",)


def test_a_control_does_not_make_independent_values_look_correlated(rng):
    """Half of the values are 0, so each part of the run puts them on a level of its own."""
    for _ in range(10):
        z = np.maximum(rng.normal(size=8000), 0)
        values = {"z": z, "y": z + z * z * rng.random(8000)}
        found = stopwise.interval(values, independent=True, controls={"z": (2 * math.pi) ** -0.5})
        assert "correlated" not in found["y"].warning_codes
