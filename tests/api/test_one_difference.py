"""The same pairs give the same interval, whichever way they come in."""

from functools import partial

import numpy as np
import pytest
from helpers import essence

import stopwise


def cost(rng, n, speed):
    hours = rng.gamma(25, 0.3, n) / speed
    return 100 * hours * speed**2 + 500 * (hours > 8)


def recorded(folder, new, old):
    """Their difference by `analyze`, with the options that it is given."""
    rows = [
        f"{name},{k},{x!r}" for name, xs in (("new", new), ("old", old)) for k, x in enumerate(xs)
    ]
    (file := folder / "runs.csv").write_text("\n".join(["scenario,seed,cost", *rows]))

    def difference(**options):
        found = stopwise.analyze(file, "cost", by="scenario", baseline="old", **options)
        return found.differences.results[0]

    return difference


@pytest.mark.parametrize("n", [48, 1280, 20_480])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"assume": "ordinary"},
        {"method": "classical"},
        {"bounds": (0, 5000)},
        {"nan_policy": "omit"},
        {"statistic": stopwise.Variance()},
        {"statistic": stopwise.Quantile(0.6)},
    ],
    ids=str,
)
def test_compare_and_sweep_agree(n, options):
    options = options | {"width": 1e-9, "max_samples": n, "min_samples": 30, "rng": 1}
    a, b = (stopwise.iid(partial(cost, speed=x)) for x in (1.1, 1))
    compared = stopwise.compare(a, b, **options)
    swept = stopwise.sweep(stopwise.iid(cost), {"speed": [1, 1.1]}, baseline=1, **options)
    assert compared.n == n
    assert essence(swept.differences.results[0]) == pytest.approx(essence(compared), rel=1e-9)


@pytest.mark.parametrize("n", [4, 48, 20_480])
def test_compare_and_analyze_agree_with_the_interval_of_the_differences(n, tmp_path):
    new, old = (cost(np.random.default_rng(1), n, x) for x in (1.1, 1))
    compared = stopwise.compare(new, old, paired=True, independent=True)
    analyzed = recorded(tmp_path, new.tolist(), old.tolist())(pair_by="seed")
    alone = stopwise.interval(new - old, independent=True, threshold=0)
    assert essence(analyzed) == pytest.approx(essence(compared), rel=1e-12)
    assert essence(alone) == pytest.approx(essence(compared), rel=1e-12)
    assert analyzed.verdict == compared.verdict
    assert analyzed.warnings == compared.warnings


@pytest.mark.parametrize(("n", "verdict"), [(3, "undecided"), (4, "undecided"), (5, "above")])
def test_unpaired_samples_need_five_values_a_side_for_a_verdict(n, verdict, tmp_path):
    old = [10.1, 9.9, 10.0, 10.2, 9.8][:n]
    new = [x + 2 for x in reversed(old)]
    analyzed = recorded(tmp_path, new, old)()
    compared = stopwise.compare(new, old, independent=True)
    assert essence(analyzed) == essence(compared)
    assert (analyzed.verdict, compared.verdict) == (verdict, verdict)


OLD = np.random.default_rng(0).exponential(10, 100)
SELDOM_LOWER = OLD - 0.5 * (np.arange(100) < 2)
WITH_GAPS = np.where(np.arange(100) % 7 == 3, np.nan, SELDOM_LOWER)
GAPPED = {"paired": True, "independent": True, "nan_policy": "omit"}


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("new", [SELDOM_LOWER, WITH_GAPS, 1.1 * OLD + np.sin(OLD)])
def test_rows_that_are_empty_on_both_sides_change_nothing(new, relative):
    plain = stopwise.compare(new, OLD, relative=relative, **GAPPED)
    padded = (np.insert(x, range(0, 90, 3), np.nan) for x in (new, OLD))
    found = stopwise.compare(*padded, relative=relative, **GAPPED)
    assert essence(found) == pytest.approx(essence(plain), rel=1e-9)
    assert found.warning_codes == plain.warning_codes
    assert found.skipped == plain.skipped + 60


@pytest.mark.parametrize("relative", [False, True])
def test_allowing_gaps_changes_nothing_where_there_are_none(relative):
    new, options = 1.1 * OLD + np.sin(OLD), {"relative": relative, **GAPPED}
    strict = stopwise.compare(new, OLD, **options | {"nan_policy": "raise"})
    assert essence(stopwise.compare(new, OLD, **options)) == pytest.approx(essence(strict))


@pytest.mark.parametrize(("new", "relative"), [(OLD + 2, True), (WITH_GAPS, False)])
def test_pairs_that_hardly_vary_keep_their_room_as_a_fraction_and_with_gaps(new, relative):
    found = stopwise.compare(new, OLD, relative=relative, **GAPPED)
    room = 2 * np.log(40) * np.ptp(OLD) / 100
    assert found.width >= room / (OLD.mean() if relative else 1)
    assert "hardly_varies" in found.warning_codes
