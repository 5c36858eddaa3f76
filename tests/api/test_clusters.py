"""Each label is one independent observation."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import plausibly_at_least
from scipy import stats
from scipy.signal import lfilter

import stopwise
from stopwise import InputError


def table(rng, clusters=5, size=30, effect=1.0):
    labels = rng.permutation(np.repeat(np.arange(clusters), rng.integers(2, 2 * size, clusters)))
    values = effect * rng.normal(size=clusters)[labels] + rng.normal(size=len(labels))
    return pd.DataFrame({"seed": labels, "x": values})


def ends(result):
    return result.estimate, result.low, result.high


def student(means):
    return pytest.approx((means.mean(), *stats.ttest_1samp(means, 0).confidence_interval()))


@pytest.mark.parametrize("clusters", [3, 5, 19])
def test_few_clusters_get_students_interval_on_their_means(clusters, rng):
    rows = table(rng, clusters)
    found = stopwise.interval(rows["x"], clusters=rows["seed"], width=99)
    assert ends(found) == student(rows.groupby("seed")["x"].mean())
    assert (found.n, found.clusters, found.converged) == (len(rows), clusters, True)
    assert f"in {clusters} clusters, which weigh equally" in str(found)
    assert ends(stopwise.interval(rows, clusters="seed")["x"]) == ends(found)


@pytest.mark.parametrize("clusters", [5, 100])
def test_clusters_cover_where_independent_rows_do_not(clusters, rng):
    tables = [table(rng, clusters, 8) for _ in range(150)]
    ours = [stopwise.interval(x["x"], clusters=x["seed"]) for x in tables]
    rows = [stopwise.interval(x["x"], independent=True, method="classical") for x in tables]
    shares = [np.mean([x.low <= 0 <= x.high for x in found]) for found in (ours, rows)]
    assert [plausibly_at_least(share, 150, 0.95) for share in shares] == [True, False]


def test_two_clusters_give_no_interval_and_four_no_verdict(rng):
    two, four = (table(rng, k) for k in (2, 4))
    found = stopwise.interval(two["x"], clusters=two["seed"])
    assert np.isinf(found.width)
    assert "an interval needs 3" in found.warnings[0]
    found = stopwise.interval(four["x"], clusters=four["seed"], threshold=99)
    assert (found.verdict, found.to_decide) == ("undecided", 1)


@pytest.mark.parametrize(
    "more", [{}, {"warmup": "25%"}, {"weight": "w"}, {"time": "t", "warmup": 1}]
)
def test_a_file_gives_what_its_columns_do(more, analyze, rng):
    rows = table(rng, 25)
    rows = pd.concat([rows, rows.groupby("seed").head(2)])
    rows = rows.assign(w=rng.random(len(rows)), t=np.cumsum(rng.random(len(rows))))
    found = analyze(rows.to_csv(index=False), "x", clusters="seed", **more)
    sides = {f"{key}s": rows[name] for key, name in more.items() if key != "warmup"}
    same = stopwise.interval(rows["x"], clusters=rows["seed"], warmup=more.get("warmup"), **sides)
    assert ends(found) == pytest.approx(ends(same))
    assert (found.n, found.warmup, found.clusters) == (same.n, same.warmup, 25)


def test_weights_act_within_a_cluster(rng):
    rows = table(rng)
    rows["w"] = rng.random(len(rows))
    sums = rows.assign(x=rows["x"] * rows["w"]).groupby("seed").sum()
    found = stopwise.interval(rows["x"], clusters=rows["seed"], weights=rows["w"])
    assert ends(found) == student(sums["x"] / sums["w"])


def test_groups_and_bounds(analyze, rng):
    rows = table(rng, 30).assign(x=lambda t: (t["x"] > 0) * 1, arm=lambda t: t["seed"] % 2)
    found = analyze(rows.to_csv(index=False), "x", clusters="seed", by="arm", bounds=(0, 1))
    assert [(x.clusters, x.basis) for x in found.values()] == [(15, "bounds")] * 2
    assert found.n == len(rows)
    with pytest.raises(InputError, match="outside the bounds"):
        stopwise.interval([0, 2, 0, 0, 0, 0], clusters=[1, 1, 2, 2, 3, 3], bounds=(0, 1))


def test_runs_that_disagree_are_told_of_clusters_and_the_advice_works(cli, tmp_path, rng):
    chains = rng.normal(size=(5, 150)) + np.arange(5)[:, None]
    assert "clusters=':run'" in stopwise.interval(chains, chains=True).warnings[0]
    assert ends(stopwise.interval(chains, chains=True, clusters=":run")) == student(chains.mean(1))
    for k, chain in enumerate(chains):
        np.savetxt(tmp_path / str(k), chain)
    found = json.loads(cli("analyze", *range(5), "--cluster", ":run", "--json").stdout)
    assert (found["estimate"], found["low"], found["high"]) == student(chains.mean(1))


@pytest.mark.parametrize("name", ["question_id", "text"])
@pytest.mark.parametrize("effect", [0, 1])
def test_independent_rows_that_differ_by_a_label_are_warned_of(name, effect, analyze, rng):
    rows = table(rng, 120, 5, effect).rename(columns={"seed": name})
    if name == "text":
        rows[name] = "q" + rows[name].astype(str)
    found = analyze(rows.to_csv(index=False), "x", independent=True, threshold=9)
    assert found.warning_codes == ("clustered",) * effect
    assert found.verdict == ("undecided" if effect else "below")
    assert all(f"--cluster '{name}'" in text for text in found.warnings)
    assert stopwise.interval(rows, independent=True, outputs="x")["x"].warnings == found.warnings


@pytest.mark.parametrize("labels", [2, 5, 200])
def test_labels_with_no_effect_are_rarely_warned_of(labels, rng):
    def warned():
        rows = {"id": rng.integers(labels, size=800), "x": rng.lognormal(size=800)}
        return (
            "clustered" in stopwise.interval(rows, independent=True, outputs="x")["x"].warning_codes
        )

    assert plausibly_at_least(1 - np.mean([warned() for _ in range(100)]), 100, 0.99)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clusters": [1, 2]}, "4 values and 2 labels"),
        ({"clusters": [1, 2, None, 3]}, "label at index 2"),
        ({"clusters": [1, 2, 3, np.nan]}, "label at index 3"),
        ({"clusters": "seed"}, "these values are no table"),
        ({"clusters": ":run"}, "goes with chains"),
        ({"clusters": [1, 2, 3, 3], "warmup": 1}, "the cluster 1 has 1 values"),
        ({"clusters": [1, 2, 3, 3], "weights": [0, 1, 1, 1]}, "cluster 1 has no weight"),
        (
            {"clusters": [1, 2, 3, 3], "statistic": stopwise.Quantile(0.5)},
            "leave statistic and controls out",
        ),
    ],
)
def test_bad_clusters(options, words):
    with pytest.raises(InputError, match=words):
        stopwise.interval([1, 2, 3, 4], **options)


def test_a_row_with_no_label_is_refused(analyze):
    with pytest.raises(InputError, match="no label in the column 'seed'"):
        analyze("seed,x\na,1\n,2\nb,3\n", "x", clusters="seed")


def test_a_total_is_not_one_more_cluster(analyze):
    text = "seed,x\n" + "".join(f"s{k % 6},{k}\n" for k in range(300)) + "Total,44850\n"
    with pytest.raises(InputError, match="'Total' looks like a summary"):
        analyze(text, "x", clusters="seed")


def wards(seed, start, count=20, days=100):
    """Replications that move from `start` to the level 30."""
    noise = lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(0, 2, (count, days + 50)))
    values = 30 + (start - 30) * 0.9 ** np.arange(days) + noise[:, 50:]
    return values.ravel(), np.repeat(np.arange(count), days)


def test_replications_that_start_empty_are_warned_of_and_can_be_cut():
    found = {None: [], "auto": []}
    for seed in range(100):
        values, labels = wards(seed, 0)
        for warmup, results in found.items():
            results.append(stopwise.interval(values, clusters=labels, warmup=warmup))
    covered = {key: np.mean([x.low <= 30 <= x.high for x in some]) for key, some in found.items()}
    assert plausibly_at_least(covered["auto"], 100, 0.95)
    assert covered[None] == 0
    assert all("transient" in x.warning_codes for x in found[None])
    assert all(x.warnings == () and x.n + x.warmup == 2000 > x.n for x in found["auto"])


@pytest.mark.parametrize(("count", "days"), [(4, 200), (12, 30), (200, 4)])
def test_clusters_with_no_transient_are_seldom_cut(count, days, rng):
    labels = np.repeat(np.arange(count), days)
    draws = (rng.exponential(size=count * days) for _ in range(200))
    cut = [stopwise.interval(x, clusters=labels, warmup="auto").warmup > 0 for x in draws]
    assert plausibly_at_least(1 - np.mean(cut), 200, 0.98)


def test_a_files_clusters_get_the_same_warm_up_in_any_order(analyze):
    values, labels = wards(1, 0)
    order = np.argsort(np.arange(2000) % 100, kind="stable")
    text = "ward,beds\n" + "".join(f"{labels[k]},{values[k]}\n" for k in order)
    expected = stopwise.interval(values, clusters=labels, warmup="auto")
    found = analyze(text, "beds", clusters="ward", warmup="auto")
    assert (found.warmup, found.estimate) == (expected.warmup, pytest.approx(expected.estimate))
    assert "transient" in analyze(text, "beds", clusters="ward").warning_codes


def test_clusters_that_never_settle_say_so():
    values, labels = wards(1, 30)
    found = stopwise.interval(values + np.arange(2000) % 100, clusters=labels, warmup="auto")
    assert found.warning_codes == ("drift",)
