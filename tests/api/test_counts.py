import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stopwise


@pytest.mark.parametrize(("k", "n"), [(0, 2_000_000), (37, 1_500_000), (412, 90_000), (5, 5)])
def test_rows_add_up_to_clopper_and_pearsons_interval(k, n):
    table = pd.DataFrame({"errors": [k // 2, k - k // 2], "shots": [n // 2, n - n // 2]})
    theirs = tuple(stats.binomtest(k, n).proportion_ci())
    for found in (
        stopwise.interval(table, trials="shots")["errors"],
        stopwise.interval(k, trials=n),
    ):
        assert (found.low, found.high) == pytest.approx(theirs, rel=1e-5)
        assert (found.estimate, found.n, found.warnings) == (k / n, n, ())


def test_a_file_gives_a_rate_for_each_group(tmp_path, cli):
    (tmp_path / "c.csv").write_text("p,shots,errors\n0.1,1000,0\n0.2,500,7\n0.2,1500,30\n")
    found = stopwise.analyze(tmp_path / "c.csv", "errors", trials="shots", by="p", joint=False)
    assert found["0.2"].high == pytest.approx(stats.binomtest(37, 2000).proportion_ci().high)
    assert "binomial" in cli("analyze", "c.csv", "--trials", "shots", "--by", "p").stdout


@pytest.mark.parametrize("rate", [2e-5, 1e-3, 0.3])
def test_only_rows_that_vary_too_much_are_warned_of(rate):
    rng = np.random.default_rng(1)
    trials = rng.integers(100, 10_000, 30)
    warned = [
        stopwise.interval(rng.binomial(trials, rate), trials=trials).warnings for _ in range(300)
    ]
    assert sum(map(bool, warned)) <= 5
    bursts = 8 * rng.binomial(trials * 50, rate / 8)
    assert stopwise.interval(bursts, trials=trials * 50).warning_codes == ("overdispersed",)


@pytest.mark.parametrize(
    ("events", "options"),
    [
        ([3, 11], {}),
        ([0.5, 1], {}),
        ([-1, 1], {}),
        ([1, 1], {"assume": "ordinary"}),
        ([1, 1], {"weights": [1, 2]}),
    ],
)
def test_what_is_no_count_is_refused(events, options):
    with pytest.raises(stopwise.InputError, match="trials"):
        stopwise.interval(events, trials=10, **options)
