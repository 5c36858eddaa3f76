"""`analyze` on data frames, on clusters with a baseline, and its errors in Python."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import stopwise
from stopwise import InputError
from stopwise.options.spelling import with_keywords


@pytest.fixture
def patients(rng):
    rows = [
        {"arm": arm, "run": run, "step": step, "wait": rng.exponential(5) + run + len(arm)}
        for arm in ("base", "longer")
        for run in range(24)
        for step in range(6)
    ]
    return pd.DataFrame(rows).assign(
        weight=lambda x: 1.0 + x["step"], late=lambda x: x["wait"] > 20
    )


def numbers(found):
    table = found.to_frame()
    return table[[x for x in ("estimate", "low", "high", "n", "difference_low") if x in table]]


@pytest.mark.parametrize("kind", [pd.DataFrame, lambda x: pl.DataFrame(x.to_dict("list"))])
@pytest.mark.parametrize(
    "options",
    [
        {"independent": True},
        {"by": "arm", "clusters": "run"},
        {"where": ["arm=base", "step>1"], "run": "run"},
        {"weight": "weight", "independent": True},
        {"minus": "weight", "independent": True, "statistic": stopwise.Quantile(0.5)},
        {"by": ["arm", "step"], "baseline": "arm=base", "pair_by": "run"},
        {"by": "arm", "run": "run", "step": "step", "baseline": "base", "pair_by": "run"},
        {"by": "arm", "clusters": "run", "baseline": "base", "pair_by": "run", "warmup": 2},
    ],
)
def test_a_frame_gives_what_its_file_gives(kind, options, patients, tmp_path):
    patients.to_csv(tmp_path / "runs.csv", index=False)
    from_file = stopwise.analyze(tmp_path / "runs.csv", "wait", **options)
    from_frame = stopwise.analyze(kind(patients), "wait", **options)
    pd.testing.assert_frame_equal(numbers(from_frame), numbers(from_file))


def test_a_named_index_booleans_and_missing_cells_are_read(patients):
    frame = patients.convert_dtypes().set_index(["arm", "run"])
    frame.loc[frame["step"] == 0, "wait"] = pd.NA
    options = {"by": "arm", "independent": True, "nan_policy": "omit"}
    found = stopwise.analyze(frame, ["wait", "late"], **options)
    assert found["wait, base"].n == 120
    assert found["late, base"].estimate == pytest.approx(frame.loc["base", "late"].mean())


def test_the_frame_is_left_as_it_was(patients):
    before = patients.copy()
    stopwise.analyze(patients, "wait", minus="weight", independent=True)
    pd.testing.assert_frame_equal(patients, before)


@pytest.mark.parametrize(
    ("change", "column", "options", "words"),
    [
        (lambda x: x, "wait", {"delimiter": ";"}, "delimiter is for the layout of a file"),
        (lambda x: x, "arm", {}, "holds text, not numbers"),
        (lambda x: x, "wait/weight", {}, r"frame.eval\('x = wait/weight'\)"),
        (lambda x: x[:0], "wait", {}, "the data frame has no values"),
        (lambda x: x.assign(wait=np.inf), "wait", {}, "skip_invalid=True"),
        (lambda x: x.to_dict("list"), "wait", {}, r"pandas.DataFrame\(table\)"),
        (lambda x: x["wait"], None, {}, "stopwise.interval"),
        (lambda x: pl.DataFrame(x.to_dict("list")).lazy(), "wait", {}, r"collect\(\)"),
        (lambda x: [x, x], "wait", {}, "given twice"),
    ],
)
def test_what_cannot_be_read_is_refused(change, column, options, words, patients):
    with pytest.raises(InputError, match=words):
        stopwise.analyze(change(patients), column, **options)


def test_a_baseline_with_clusters_pairs_their_means(patients):
    uneven = patients.sample(frac=0.8, random_state=1)
    options = {"by": "arm", "baseline": "base"}
    found = stopwise.analyze(uneven, "wait", clusters="run", pair_by="run", **options)
    means = uneven.groupby(["arm", "run"])["wait"].mean()
    difference = found.differences.at(arm="longer")
    assert difference.estimate == pytest.approx((means["longer"] - means["base"]).mean())
    assert difference.clusters == 24
    unpaired = stopwise.analyze(uneven, "wait", clusters="run", **options).differences.results[0]
    assert unpaired.estimate == pytest.approx(difference.estimate)
    assert unpaired.width > 2 * difference.width


def test_clusters_are_paired_by_no_other_column(patients):
    with pytest.raises(InputError, match="Give clusters= and pair_by= the same column"):
        stopwise.analyze(
            patients, "wait", by="arm", baseline="base", clusters="run", pair_by="step"
        )


def test_the_steps_of_curves_are_no_groups(rng):
    steps = np.tile(np.arange(1200), 4)
    frame = pd.DataFrame({"run": np.repeat(range(4), 1200), "step": steps, "y": rng.random(4800)})
    assert len(stopwise.analyze(frame, "y", run="run", step="step", method="classical")) == 1200


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("skip such rows with --skip-invalid", "skip such rows with skip_invalid=True"),
        ("give --at 0,10 and --after-end hold", 'give at=[0, 10] and after_end="hold"'),
        ("name it with --cluster 'run'", "name it with clusters='run'"),
        ('nan_policy="omit" (--nan-policy omit)', 'nan_policy="omit"'),
        ("name it with run (--run NAME)", "name it with run=NAME"),
        ("the cell '--by x' isn't --unknown", "the cell '--by x' isn't --unknown"),
    ],
)
def test_flags_become_keywords_but_for_the_users_text(message, in_python):
    assert with_keywords(message) == in_python


def test_the_command_line_still_names_flags(cli, tmp_path):
    (tmp_path / "a.csv").write_text("x\n1\n2\nNA\n3\n")
    assert "--skip-invalid" in cli("analyze", str(tmp_path / "a.csv")).stderr
