"""Arrays, tables and files against each other, or against a threshold."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import ar1, plausibly_at_least
from scipy import stats

import stopwise
from stopwise import InputError, compare, models


def ends(result):
    return result.estimate, result.low, result.high


@pytest.fixture
def scores(rng):
    """Two systems on 60 questions, of which some are much harder than others."""
    hardness = 5 * rng.normal(size=60)
    return [
        pd.DataFrame({"id": [f"q{k}" for k in range(60)], "x": hardness + rng.normal(gain, 1, 60)})
        for gain in (1, 0)
    ]


def saved(folder, *tables):
    for k, table in enumerate(tables):
        table.to_csv(folder / f"{k}.csv", index=False)
    return [folder / f"{k}.csv" for k in range(len(tables))]


@pytest.mark.parametrize("paired", [False, True])
def test_arrays_series_tables_and_files_agree(paired, scores, tmp_path):
    (a, b), options = scores, {"paired": paired, "independent": True}
    found = compare(a["x"].tolist(), b["x"].to_numpy(), **options)
    assert found.verdict == ("above" if paired else "undecided")
    for same in (
        compare(*(x.set_index("id")["x"] for x in scores), **options),
        compare(a, b, column="x", **options),
        compare(*saved(tmp_path, a, b), column="x", **options),
        compare(a["x"], str(tmp_path / "1.csv"), **options),
    ):
        assert ends(same) == pytest.approx(ends(found))
        assert same.estimates == pytest.approx((a["x"].mean(), b["x"].mean()))


def test_pairs_by_key_are_the_differences(scores, cli, tmp_path):
    (a, b), shuffled = scores, scores[1].sample(frac=1, random_state=1)
    wanted = pytest.approx(ends(stopwise.interval(a["x"] - b["x"], independent=True)))
    assert ends(compare(a, shuffled, pair_by="id", independent=True)) == wanted
    series = [x.set_index("id")["x"] for x in (a, shuffled)]
    assert ends(compare(*series, pair_by="id", independent=True)) == wanted
    with pytest.raises(InputError, match="same index in different orders"):
        compare(*series, paired=True)
    flags = ("--pair-by", "id", "--independent", "--fail-if", "above", "--json")
    done = cli("compare", *saved(tmp_path, a, shuffled), *flags)
    found = json.loads(done.stdout)
    assert (done.returncode, (found["estimate"], found["low"], found["high"])) == (4, wanted)


def test_a_key_on_one_side_is_an_error_or_is_counted(scores):
    a, b = scores[0][2:], scores[1][:-1]
    with pytest.raises(InputError, match="1 of the keys in the first are not in the other: 'q59'"):
        compare(a, b, pair_by="id")
    found = compare(a, b, pair_by="id", skip_invalid=True)
    assert (found.n, found.skipped) == (57, 3)


def test_keys_that_repeat_are_refused_or_averaged(scores, tmp_path):
    a, b = scores
    files = saved(tmp_path, pd.concat([a.assign(x=a["x"] + k) for k in (-3, 3)]), b)
    with pytest.raises(InputError, match=r"the key 'q0' is in .* more than once"):
        compare(*files, pair_by="id")
    found = compare(*files, pair_by="id", clusters="id")
    assert ends(found) == pytest.approx(ends(compare(a, b, pair_by="id", independent=True)))
    assert (found.n, found.clusters) == (180, 60)


def test_clusters_on_both_sides(scores):
    a, b, labels = scores[0]["x"], scores[1]["x"], np.arange(60) % 5
    test = stats.ttest_1samp((a - b).groupby(labels).mean(), 0)
    found = compare(a, b, paired=True, clusters=labels)
    assert ends(found)[1:] == pytest.approx(test.confidence_interval())
    assert (found.verdict, found.clusters) == ("above", 5)
    apart = compare(a + 99, b[:40], clusters=(labels, labels[:40]))
    assert (apart.verdict, apart.n, apart.clusters) == ("above", 100, 10)


def test_pairs_take_shares_quantiles_bounds_and_several_outputs(rng):
    b = rng.random(2000) / 2
    options = {"paired": True, "independent": True}
    for more in ({}, {"bounds": (0, 1)}, {"statistic": stopwise.Quantile(0.5)}):
        found = compare(b * rng.uniform(1.1, 1.3, 2000), b, relative=True, **options, **more)
        assert 0.1 < found.low < 0.2 < found.high < 0.3
    several = compare({"p": b + 1, "q": b[::-1]}, {"q": b, "p": b[::-1]}, **options)
    assert [one.verdict for one in several.values()] == ["above", "undecided"]


@pytest.mark.parametrize("options", [{}, {"independent": True}, {"paired": True}])
def test_a_slowdown_fails_the_gate_from_five_values_and_not_from_four(options, rng):
    for _ in range(30):
        new, old = (mean * rng.normal(1, 0.03, 5) for mean in (1.5, 1))
        found = compare(new, old, relative=True, **options)
        assert found.verdict == "above"
        assert "It assumes" in found.warnings[0]
    assert compare(new[:4], old[:4], **options).verdict == "undecided"
    assert not compare(new, old, width=9, **options).converged


@pytest.mark.parametrize(
    ("draw", "independent", "level"),
    [
        (lambda rng: rng.normal(size=5), True, 0.95),
        (lambda rng: rng.lognormal(size=8), True, 0.95),
        (lambda rng: ar1(rng, 50, 0.5), False, 0.95),
        (lambda rng: ar1(rng, 80, 0.8)[50:], False, 0.92),
    ],
)
def test_a_system_against_itself_rarely_gets_a_verdict(draw, independent, level, rng):
    pairs = [(draw(rng), draw(rng)) for _ in range(200)]
    ours = [compare(a, b, independent=independent).verdict == "undecided" for a, b in pairs]
    assert plausibly_at_least(np.mean(ours), 200, level)
    welch = np.mean([stats.ttest_ind(a, b, equal_var=False).pvalue > 0.05 for a, b in pairs])
    assert plausibly_at_least(welch, 200, level) == independent


def test_interval_and_analyze_take_a_threshold(cli, tmp_path, rng):
    values = rng.normal(10, 1, 8)
    assert np.isinf(stopwise.interval(values, independent=True).width)
    found = stopwise.interval(values, independent=True, threshold=5)
    assert ends(found)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert (found.verdict, found.method) == ("above", "classical")
    several = stopwise.interval({"a": values, "b": values}, threshold={"b": 20})
    assert [one.verdict for one in several.values()] == [None, "below"]
    np.savetxt(tmp_path / "a.txt", values)
    assert "verdict         above 5" in cli("analyze", "a.txt", "--threshold", 5).stdout


@pytest.mark.parametrize("n", [8, 200])
def test_as_many_more_as_it_says_would_decide_it(n):
    def verdict(count, gap):
        values = np.random.default_rng(1).permutation(
            stats.norm.ppf((np.arange(count) + 0.5) / count)
        )
        values = values / values.std(ddof=1) + gap
        return stopwise.interval(values, independent=True, threshold=0)

    first = verdict(n, gap := 0.8 / n**0.5)
    assert "to decide" in str(first)
    assert first.to_dict()["to_decide"] == first.to_decide
    assert verdict(round(1.3 * (n + first.to_decide)), gap).verdict == "above"
    assert verdict(round(0.6 * (n + first.to_decide)), gap).verdict == "undecided"


def test_a_run_that_ends_undecided_says_so_too():
    found = stopwise.run(models.normal(0.02), threshold=0, max_samples=2000, rng=1)
    assert found.verdict == "undecided"
    assert found.to_decide > 0


def test_few_independent_values_say_what_may_not_have_occurred(rng):
    def says(n, **options):
        return "--bounds" in str(stopwise.interval(rng.random(n), **options))

    assert "as common as 14% may not" in str(stopwise.interval(rng.random(20), independent=True))
    assert says(299, independent=True)
    assert not (says(300, independent=True))
    assert not (says(200))
    assert not (says(20, independent=True, bounds=(0, 1)))


@pytest.mark.parametrize(
    ("a", "b", "options", "words"),
    [
        ([1, 2], [1, 2, 3], {"paired": True}, "cannot be paired by position"),
        ([1, 2], [1, 2], {"pair_by": "id"}, "these values are no table"),
        ([1, 2], [1, 2], {"workers": 2}, "workers does not apply"),
        ([1, 2], [1, 2], {"where": "a=1"}, "where does not apply"),
        ([1, 2], [], {}, "no values"),
        ({"a": [1], "b": [2]}, {"a": [1], "c": [2]}, {}, "choose columns that both have"),
        (models.normal(), [1, 2], {"width": 1}, "expected a source"),
        (models.normal(), models.normal(), {"paired": True}, "paired does not apply"),
    ],
)
def test_bad_comparisons(a, b, options, words):
    with pytest.raises(InputError, match=words):
        compare(a, b, **options)


def test_an_interval_that_only_its_skew_keeps_off_the_threshold_says_why_it_is_undecided(rng):
    values = np.r_[rng.normal(-0.5, 0.1, 58), -30, -40]
    plain = stopwise.interval(values, independent=True)
    usual_high = plain.estimate + 1.96 * plain.standard_error
    threshold = 0.9 * usual_high + 0.1 * plain.high
    found = stopwise.interval(values, independent=True, threshold=threshold)
    assert found.high < threshold
    assert found.verdict == "undecided"
    assert found.to_decide > 1
    assert "The interval excludes it, but" in " ".join(str(found).split())
