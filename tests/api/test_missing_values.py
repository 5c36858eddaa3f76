import math

import numpy as np
import pandas as pd
import pytest
from helpers import essence, plausibly_at_least

import stopwise

OMIT = {"nan_policy": "omit"}


def gapped(n, seed=0):
    rng = np.random.default_rng(seed)
    return {
        "wait": np.where(rng.random(n) < 0.3, np.nan, rng.exponential(size=n)),
        "cost": rng.random(n),
    }


def day(share=0.7, scale=1.0):
    def one(rng):
        u, wait = rng.random(), rng.exponential(scale)
        return {"wait": wait + u if u < share else None, "cost": rng.random()}

    return stopwise.replications(one)


@pytest.mark.parametrize("n", [60, 3000, 20_000])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bounds": (0, 99)},
        {"assume": "ordinary"},
        {"statistic": stopwise.Quantile(0.5)},
        {"statistic": stopwise.Variance()},
    ],
)
def test_each_output_is_as_if_its_gaps_were_dropped(n, options):
    values, options = gapped(n), options | {"independent": True}
    for name, one in stopwise.interval(values, joint=False, **OMIT, **options).items():
        kept = values[name][~np.isnan(values[name])]
        assert essence(one) == essence(stopwise.interval(kept, **options))
        assert (one.skipped, one.warmup) == (n - len(kept), 0)


@pytest.mark.parametrize("gap", [None, math.nan, pd.NA])
def test_the_default_is_an_error_that_names_the_option(gap):
    with pytest.raises(stopwise.InputError, match=r"index 2.*nan_policy"):
        stopwise.interval([1.0, 2.0, gap], independent=True)
    assert stopwise.interval([1.0, 2.0, gap], independent=True, **OMIT).estimate == 1.5


def test_infinity_and_a_path_are_still_refused():
    with pytest.raises(stopwise.InputError, match="is inf"):
        stopwise.interval([1.0, math.nan, math.inf], independent=True, **OMIT)
    with pytest.raises(stopwise.InputError, match="independent"):
        stopwise.run(stopwise.models.mm1(), width=1, **OMIT)


@pytest.mark.parametrize("width", [0.3, 0.04])
def test_a_run_is_the_same_on_workers_and_when_resumed(width, tmp_path):
    source, options = stopwise.iid(lambda rng, n: gapped(n, rng)), {"rng": 1, **OMIT}
    found = stopwise.run(source, width=width / 2, **options)
    stopwise.run(source, width=width, checkpoint=tmp_path / "c", **options)
    assert stopwise.run(source, width=width / 2, checkpoint=tmp_path / "c", **options) == found
    assert stopwise.run(source, width=width / 2, workers=2, **options) == found
    assert found["wait"].n + found["wait"].skipped == found["cost"].n == found.n
    assert "over the replications that had a value" in str(found)


def test_a_monitor_keeps_its_gaps_when_saved(tmp_path):
    values, monitor = gapped(500)["wait"], stopwise.Monitor(width=1e-3, independent=True, **OMIT)
    for value in values[:300]:
        monitor.update(value)
    monitor.save(tmp_path / "m")
    (loaded := stopwise.Monitor.load(tmp_path / "m")).update(values[300:])
    assert loaded.result().estimate == pytest.approx(np.nanmean(values))


@pytest.mark.parametrize("share", [0.0, 0.004])
def test_an_output_that_is_nearly_always_missing_is_marked_and_ends_the_run(share):
    found = stopwise.run(day(share), width=0.3, rng=1, **OMIT)
    assert (found.reason, found.n_total, found["cost"].converged) == ("mostly_missing", 1024, True)
    assert "mostly_missing" in found["wait"].warning_codes
    assert "missing" in str(found)
    systems = {"a": day(share), "b": day()}
    chosen = stopwise.select(systems, goal="min", tolerance=0.1, output="wait", rng=1, **OMIT)
    assert chosen.reason == "mostly_missing"


def test_a_difference_is_that_of_two_means_over_their_own_values():
    found = stopwise.compare(day(0.9), day(0.3), width=0.3, rng=1, keep_values=True, **OMIT)
    means = found.values_frame().mean()
    assert found["wait"].estimate == pytest.approx(means["wait first"] - means["wait second"])
    assert found["wait"].low > 0 == means["wait"]  # Whole pairs would say that nothing changed.
    systems = {"a": day(0.9), "b": day(0.3)}
    assert (
        stopwise.select(systems, goal="min", tolerance=0.05, output="wait", **OMIT, rng=1).best
        == "b"
    )


@pytest.mark.slow
def test_differences_over_gaps_cover_and_whole_pairs_do_not():
    ours, whole = [], []
    for rng in map(np.random.default_rng, range(300)):
        u, wait = rng.random(150), rng.exponential(size=150)
        a, b = (np.where(u < share, wait + u, np.nan) for share in (0.9, 0.3))
        both, options = ~np.isnan(a + b), {"paired": True, "independent": True}
        found = stopwise.compare(a, b, **options, **OMIT)
        dropped = stopwise.compare(a[both], b[both], **options, bounds=(0, 99), method="classical")
        ours.append(found.low < 0.3 < found.high)
        whole.append(dropped.estimate > 0.1)
    assert plausibly_at_least(np.mean(ours), 300, 0.95)
    assert not any(whole)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "jsonl", "xlsx"])
def test_a_file_loses_only_the_missing_cells(suffix, tmp_path):
    frame, path = pd.DataFrame(gapped(200)), tmp_path / f"x.{suffix}"
    {
        "csv": lambda: frame.to_csv(path, index=False),
        "parquet": lambda: frame.to_parquet(path),
        "jsonl": lambda: frame.to_json(path, orient="records", lines=True),
        "xlsx": lambda: frame.to_excel(path, index=False),
    }[suffix]()
    with pytest.raises(stopwise.InputError, match='nan_policy="omit"'):
        stopwise.analyze(path, "*", independent=True)
    for name, one in stopwise.analyze(path, "*", independent=True, **OMIT).items():
        assert (one.n, one.n + one.skipped) == (frame[name].count(), 200)
        assert one.estimate == pytest.approx(frame[name].mean())
