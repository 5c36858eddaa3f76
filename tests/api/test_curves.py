import re

import numpy as np
import pandas as pd
import pytest
from helpers import essence, plausibly_at_least
from scipy import stats

import stopwise
from stopwise.stats.intervals.simultaneous import level_for_each_step

AT = np.arange(0, 13.0)


def lives(rng, mean=1.0, n=20):
    """Event times, and how many remain."""
    return np.append(0, np.sort(rng.exponential(mean, n))), np.arange(n, -1, -1)


def walk(rng, drift=1.0, steps=30):
    return np.append(0, rng.normal(drift, 1, steps).cumsum())


SHAPES = {
    "pair": lives,
    "series": lambda rng: pd.Series(*lives(rng)[::-1]),
    "frame": lambda rng: pd.DataFrame(dict(zip(("Time", "value"), lives(rng), strict=True))),
    "now": lambda rng: pd.DataFrame(dict(zip(("now", "value"), lives(rng), strict=True))),
    "mapping": lambda rng: dict(zip(("t", "value"), lives(rng), strict=True)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_events_are_read_as_a_step_function(shape):
    found = stopwise.run(stopwise.curves(SHAPES[shape], at=AT), relative_width=0.05, rng=1)
    frame = found.to_frame()
    assert found.converged
    assert found.n < 400
    assert list(frame["at"]) == list(AT)
    assert frame.estimate.to_numpy() == pytest.approx(20 * np.exp(-AT), abs=0.6)
    assert (frame.high - frame.low)[1:].max() <= 0.05 * 20
    assert set(frame.output) == {"value"}
    assert "constant_step" in found["value[0]"].warning_codes
    assert len(str(found).splitlines()) < 8


def test_runs_of_unequal_length_are_padded_only_if_asked():
    def run(rng):
        return np.arange(rng.integers(3, 6)) + rng.random()

    for options in ({}, {"at": range(5)}):
        with pytest.raises(stopwise.InputError, match=r'after_end="hold".*"omit"'):
            stopwise.run(stopwise.curves(run, **options), width=0.3, rng=1)
    held, omitted = (
        stopwise.run(stopwise.curves(run, at=range(5), after_end=x), width=0.3, rng=1)["value[4]"]
        for x in ("hold", "omit")
    )
    assert held.low < 3.5 < held.high
    assert omitted.low < 4.5 < omitted.high
    assert omitted.skipped


def test_replications_that_give_a_series_advise_curves():
    for fn in (walk, lambda rng: {"path": walk(rng), "end": 1.0}):
        with pytest.raises(stopwise.InputError, match=r"stopwise\.curves"):
            stopwise.run(stopwise.replications(fn), width=1)


@pytest.mark.parametrize("options", [{}, {"assume": "ordinary"}, {"bounds": {"a": (-30, 80)}}])
@pytest.mark.slow
def test_workers_and_a_checkpoint_change_nothing(options, tmp_path):
    source = stopwise.curves(lambda rng: {"a": walk(rng), "b": rng.random(3)})
    options = options | {"width": {"a": 4}, "rng": 1}
    whole = stopwise.run(source, **options)
    stopwise.run(source, max_samples=30, checkpoint=tmp_path / "c", **options)
    assert stopwise.run(source, checkpoint=tmp_path / "c", workers=2, **options) == whole
    assert whole.converged
    assert len(whole["a"]) == 31
    assert whole["b[0]"].target_width is None


def test_curves_go_to_a_sweep_and_a_comparison():
    model = stopwise.curves(walk)
    found = stopwise.sweep(model, {"drift": [1.0, 1.5]}, baseline=1.0, relative_width=0.1, rng=1)
    frame = found.differences.to_frame()
    assert found.converged
    assert frame.estimate.to_numpy() == pytest.approx(0.5 * frame["at"])
    assert frame.low[1:].min() > -1
    assert len(str(found).splitlines()) < 16
    both = (stopwise.curves(lambda rng, k=k: walk(rng) * k) for k in (2, 1))
    last = stopwise.compare(*both, width=4, rng=1)["value[30]"]
    assert last.low < 30 < last.high


def test_existing_runs_give_each_step_its_own_interval():
    runs = np.random.default_rng(1).exponential(size=(60, 5)).cumsum(axis=1)
    found = stopwise.interval(pd.DataFrame(runs, columns=AT[:5] / 2), curves=True, joint=False)
    assert essence(found["value[1.5]"]) == essence(stopwise.interval(runs[:, 3], independent=True))
    with pytest.raises(stopwise.InputError, match="differ in length"):
        stopwise.interval([[1, 2], [1]], curves=True)


def test_the_joint_level_lies_between_sup_t_and_bonferroni():
    paths = np.random.default_rng(1).normal(size=(100, 20_000)).cumsum(axis=0)
    ours = stats.norm.isf((1 - level_for_each_step(paths, 0.95)) / 2)
    sup_t = np.quantile(np.abs(paths / paths.std(axis=1, keepdims=True)).max(axis=0), 0.95)
    assert sup_t < ours < 1.08 * sup_t < stats.norm.isf(0.025 / 100)
    assert level_for_each_step(np.diff(paths, axis=0), 0.95) == pytest.approx(1 - 0.05 / 99)


@pytest.mark.parametrize("joint", [True, False])
def test_only_a_joint_band_holds_the_whole_curve(joint):
    held = []
    for rng in map(np.random.default_rng, range(100)):
        runs = rng.normal(size=(100, 20)).cumsum(axis=1)
        found = stopwise.interval(runs, curves=True, joint=joint, assume="ordinary")
        held.append(all(one.low < 0 < one.high for one in found.values()))
    assert plausibly_at_least(np.mean(held), 100, 0.95) == joint


def losses(rng):
    return (1 + rng.pareto(1.3, 40)).cumsum()


@pytest.mark.parametrize(
    ("model", "options", "waits"),
    [
        (losses, {}, True),
        (losses, {"nan_policy": "omit"}, True),
        (losses, {"assume": "ordinary"}, False),
        (lambda rng: np.minimum(losses(rng), 1e4), {"bounds": (0, 1e4)}, False),
        (lambda rng: rng.exponential(size=40).cumsum(), {}, False),
    ],
)
def test_heavy_jumps_hold_a_band_until_it_can_allow_for_them(model, options, waits):
    found = stopwise.run(stopwise.curves(model), relative_width=30, rng=0, **options)
    assert found.converged
    assert (found.n >= 1024) == waits


def test_jumps_that_have_only_just_come_to_look_light_do_not_end_a_run(rng):
    heavy = [losses(rng) for _ in range(30)]
    light = 1e4 * rng.normal(size=(170, 40)).cumsum(axis=1)
    runs = np.vstack([heavy, light])

    def looks_light(n):
        return stopwise.interval(runs[:n], curves=True, relative_width=30).converged

    first_light = next(filter(looks_light, range(20, 200)))
    rows = iter(runs)
    found = stopwise.run(stopwise.curves(lambda rng: next(rows)), relative_width=30, rng=0)
    assert first_light > 30
    assert found.converged
    assert found.n >= 2 * first_light - 1


def test_few_runs_with_heavy_jumps_are_warned_of(rng):
    found = stopwise.interval([losses(rng) for _ in range(50)], curves=True, relative_width=30)
    assert not found.converged
    assert "jumps from step to step" in " ".join(str(found).split())


def test_a_column_that_falls_or_is_asked_for_is_no_clock():
    for sign, outputs in ((-1, None), (1, ["step", "loss"])):
        source = stopwise.curves(
            lambda rng, sign=sign: {"step": sign * rng.random(3).cumsum(), "loss": rng.random(3)},
            outputs=outputs,
        )
        assert "step[2]" in stopwise.run(source, width=1, rng=0)


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ([(0, 1), (1, 2), (2, 3)], r"the pair \(times, values\)"),
        (pd.Series([1, 2], pd.date_range("2020", periods=2)), "Give them as numbers"),
    ],
)
def test_other_logs_are_told_the_form(run, words):
    with pytest.raises(stopwise.InputError, match=words):
        stopwise.run(stopwise.curves(lambda rng: run), width=1)


def test_a_difference_at_a_fixed_start_has_a_band():
    found = stopwise.sweep(stopwise.curves(walk), {"drift": [1, 2]}, baseline=1, width=8, rng=0)
    start = found.differences.results[0]["value[0]"]
    assert -8 < start.low <= 0 <= start.high < 8
    assert start.warning_codes == ("no_difference",)


def _epidemic(rng):
    cases, susceptible = [1], 499
    for _ in range(24):
        cases.append(rng.binomial(susceptible, -np.expm1(-1.8 * cases[-1] / 500)))
        susceptible -= cases[-1]
    return cases


def _share_called_heavy(model, n, runs):
    warned = 0
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        band = stopwise.interval(np.array([model(rng) for _ in range(n)]), curves=True)
        warned += "heavy" in " ".join(band.warnings)
    return warned / runs


@pytest.mark.parametrize(
    ("model", "n"),
    [
        (lambda rng: rng.exponential(size=24), 30),
        (lambda rng: rng.exponential(size=24) * 1.3 ** np.arange(24), 20),
        (lambda rng: rng.exponential() * np.arange(1, 25), 20),
        (lambda rng: rng.poisson(np.linspace(0.1, 3, 24)), 100),
        (_epidemic, 200),
    ],
)
def test_light_tailed_curves_are_seldom_called_heavy(model, n):
    assert plausibly_at_least(1 - _share_called_heavy(model, n, 30), 30, 0.95)


@pytest.mark.parametrize(
    ("model", "n"),
    [
        (lambda rng: rng.pareto(1.3, 24), 30),
        (lambda rng: rng.pareto(1.1) + np.arange(5), 100),
        (lambda rng: np.append(rng.normal(size=23), rng.pareto(0.9)), 1200),
    ],
)
def test_heavy_tailed_curves_still_are(model, n):
    assert _share_called_heavy(model, n, 10) > 0.5


@pytest.mark.parametrize(
    ("clock", "at"),
    [
        (np.cumsum(np.r_[0, np.full(30, 0.1)]), [1, 2, 3]),
        (np.cumsum(np.r_[0, np.full(30, 0.1)], dtype=np.float32), [1, 2, 3]),
        (np.cumsum(np.r_[0, np.full(30_000, 1e-4)])[::1000], [1, 2, 3]),
        (np.arange(31), np.cumsum(np.full(300, 0.1))[99::100]),
        (1.7e9 + np.arange(31) / 1000, 1.7e9 + np.array([0.01, 0.02, 0.03])),
    ],
)
@pytest.mark.parametrize("after_end", [None, "omit"])
def test_a_time_that_is_off_by_rounding_is_read_at_its_own_step(clock, at, after_end):
    def tank(rng):
        return clock, np.arange(31) + rng.normal(0, 0.01)

    found = stopwise.run(stopwise.curves(tank, at=at, after_end=after_end), width=1, rng=1)
    assert [round(x.estimate) for x in found.values()] == [10, 20, 30]


def test_an_event_just_after_a_time_is_not_read_early():
    source = stopwise.curves(lambda rng: ([0, 1.000001, 2], rng.normal([0, 9, 9], 0.01)), at=[1])
    assert round(stopwise.run(source, width=1, rng=1)["value[1]"].estimate) == 0


@pytest.mark.slow
def test_the_largest_step_is_printed_with_an_interval_that_allows_for_picking_it():
    def shop(rng, lift):
        rng.random(3 if lift else 0)  # So that the two scenarios fall out of step.
        return rng.normal(100 + lift, 10, 24)

    printed, own = [], []
    for seed in range(40):
        study = stopwise.sweep(
            stopwise.curves(shop), {"lift": [0, 0.5]}, baseline=0, width=16, rng=seed
        )
        low, high = re.search(r"\((\S+) to (\S+)\)", str(study.differences)).groups()
        printed.append(float(low) <= 0.5 <= float(high))
        top = max(study.differences.results[0].values(), key=lambda x: abs(x.estimate))
        own.append(top.low <= 0.5 <= top.high)
    assert plausibly_at_least(np.mean(printed), 40, 0.95)
    assert not plausibly_at_least(np.mean(own), 40, 0.95)
    assert "to allow for picking it" in str(study)


def test_the_largest_step_of_one_curve_is_printed_with_the_band_of_the_whole(rng):
    runs = rng.normal(size=(50, 30))
    each, whole = (stopwise.interval(runs, curves=True, joint=x) for x in (False, True))
    first, second = (re.search(r"\(\S+ to \S+\)", str(x))[0] for x in (each, whole))
    assert first == second
    assert "to allow for picking it" not in str(whole)


@pytest.mark.parametrize(
    "call",
    [
        lambda: stopwise.curves(lambda rng: rng.random(5), at=range(10**20)),
        lambda: stopwise.run(stopwise.curves(lambda rng: rng.random(10**6)), width=1),
        lambda: stopwise.interval(np.zeros((2, 100_001)), curves=True),
    ],
)
def test_curves_of_too_many_steps_are_refused_at_once(call):
    with pytest.raises(stopwise.InputError, match="100,000 steps"):
        call()


def test_a_replication_that_gives_no_curve_is_named():
    with pytest.raises(stopwise.InputError, match="at index 0 gave no curve"):
        stopwise.run(stopwise.curves(lambda rng: {}), width=1)
