import json

import numpy as np
import pytest
from helpers import essence, plausibly_at_least

import stopwise
from stopwise import Hurst, ServiceTail, TailIndex, models
from stopwise.stats.calibration.limits import limit_quantile

PARETO = 1 + np.random.default_rng(1).pareto(1.5, 5000)


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
def test_the_interval_is_the_papers_on_the_stated_side(level):
    error, options = (
        PARETO.std(ddof=1) / 5000**0.5,
        {"independent": True, "confidence_level": level},
    )
    short, long = (limit_quantile("independent", h, level, False) * error for h in (0.5, 2 / 3))
    for side, sides in {
        "upper": (short, long),
        "lower": (long, short),
        "both": (long, long),
    }.items():
        found = stopwise.interval(PARETO, assume=TailIndex(1.5, side), **options)
        assert (found.estimate - found.low, found.high - found.estimate) == pytest.approx(sides)


@pytest.mark.parametrize(
    ("source", "right", "wrong", "widths"),
    [
        (models.pareto(1.3), TailIndex(1.3), TailIndex(1.5, "lower"), [2.0, 1.2]),
        (models.mg1(0.5, 2.5), ServiceTail(2.5), TailIndex(2.5), [0.9, 0.6]),
        (models.fgn(0.85), Hurst(0.85), Hurst(0.55), [1.4, 1.0]),
    ],
)
@pytest.mark.slow
def test_a_true_statement_covers_and_a_lighter_one_does_not(source, right, wrong, widths):
    options = {"runs": 100, "rng": 1, "workers": 1, "max_samples": 2**15}
    for one in stopwise.study(source, assume=right, widths=widths, **options).values():
        assert plausibly_at_least(one.coverage, 100, 0.95)
    control = stopwise.study(source, assume=wrong, width=widths[0], **options)
    assert not plausibly_at_least(control.coverage, 100, 0.95)


@pytest.mark.parametrize("statement", [TailIndex(2), ServiceTail(4), Hurst(0.5), "hurst=0.3"])
def test_the_classical_case_is_the_ordinary_rule(statement):
    ours, plain = (
        stopwise.run(models.ar1(0.5), width=0.2, assume=x, rng=1) for x in (statement, "ordinary")
    )
    assert essence(ours) == essence(plain)
    assert not ours.warnings


@pytest.mark.parametrize("make", [lambda: TailIndex(1), lambda: ServiceTail(1.5), lambda: Hurst(1)])
def test_a_statement_that_leaves_no_mean_is_refused(make):
    with pytest.raises(stopwise.InputError, match="no mean"):
        make()


@pytest.mark.parametrize(
    "options",
    [
        {"assume": Hurst(0.8)},
        {"assume": "tail"},
        {"assume": "tail=1.5", "statistic": stopwise.Variance()},
    ],
)
def test_a_statement_that_does_not_fit_is_refused(options):
    with pytest.raises(stopwise.InputError, match="assume"):
        stopwise.run(models.pareto(), width=1, **options)


def test_no_run_stops_before_many_values_have_varied_in_any_unit():
    def claims(scale):
        return stopwise.iid(lambda rng, n: scale * (rng.random(n) < 0.05) * rng.pareto(1.8, n))

    stops = {
        stopwise.run(claims(x), width=99 * x, assume=TailIndex(1.8), rng=1).n for x in (1, 1e-6)
    }
    assert len(stops) == 1
    assert 19_000 < min(stops) < 26_000


def test_a_heavier_run_is_doubted_and_a_queues_index_is_pointed_out():
    heavy = stopwise.interval(PARETO**1.3, independent=True, assume=TailIndex(1.8))
    assert "assumption_doubted" in heavy.warning_codes
    assert not stopwise.interval(PARETO, independent=True, assume=TailIndex(1.5)).warnings
    slip = stopwise.run(models.mg1(0.5, 2.5), width=1, assume=TailIndex(2.5), rng=1)
    assert "ServiceTail(2.5)" in " ".join(slip.warnings)
    assert "TailIndex" in str(stopwise.interval(PARETO, independent=True))


def test_it_takes_the_flag_workers_and_a_checkpoint(cli, tmp_path):
    options = {"assume": TailIndex(1.5), "rng": 1}
    whole = stopwise.run(models.pareto(), width=0.4, **options)
    stopwise.run(models.pareto(), width=1, checkpoint=tmp_path / "c", **options)
    flags = "--assume tail=1.5 --width 0.4 --checkpoint c --workers 2 --json"
    assert json.loads(cli("run", "pareto", *flags.split()).stdout) == whole.to_dict()


def test_a_true_index_settles_the_mean_and_a_wrong_side_is_named():
    def share(code, alpha, assume, sign=1):
        runs = (sign * np.random.default_rng(k).pareto(alpha, 1000) for k in range(30))
        found = [stopwise.interval(x, independent=True, assume=assume) for x in runs]
        return np.mean([code in " ".join(x.warnings) for x in found])

    no_mean = "mean may be infinite"
    assert share(no_mean, 1.5, TailIndex(1.5)) < share(no_mean, 1.5, None) / 2
    assert share(no_mean, 0.8, TailIndex(1.5)) > 0.8
    assert share('the side "lower"', 1.5, TailIndex(1.5), -1) > 0.8


def test_an_offset_casts_no_doubt_on_a_true_index():
    def doubted(alpha):
        claims = (np.random.default_rng(k).pareto(alpha, 1200) for k in range(60))
        runs = (
            np.random.default_rng(0).permutation(np.append(x, np.zeros(20_000))) for x in claims
        )
        found = (stopwise.interval(x, independent=True, assume=TailIndex(1.8)) for x in runs)
        return np.mean(["assumption_doubted" in x.warning_codes for x in found])

    assert plausibly_at_least(1 - doubted(1.8), 60, 0.95)
    assert doubted(1.0) > 0.5


@pytest.mark.parametrize(("side", "sign"), [("upper", 1), ("lower", -1), ("both", -1)])
@pytest.mark.slow
def test_a_true_tail_with_a_finite_variance_covers_where_the_ordinary_rule_does_not(side, sign):
    source = stopwise.iid(lambda rng, n: sign * (1 + rng.pareto(2.2, n)))
    options = {"mean": sign * 2.2 / 1.2, "widths": [0.8, 0.5], "min_samples": 20, "workers": 1}
    options |= {"runs": 100, "rng": 1}
    for one in stopwise.study(source, assume=TailIndex(2.2, side), **options).values():
        assert plausibly_at_least(one.coverage, 100, 0.95)
    control = stopwise.study(source, assume="ordinary", **options | {"runs": 300})
    assert not plausibly_at_least(control[0.5].coverage, 300, 0.95)
