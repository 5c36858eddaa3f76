"""Local runs and the limit laws against their definitions."""

import numpy as np
import pytest
import scipy.fft
import scipy.stats

import stopwise
from stopwise import models
from stopwise.scalings import OverlappingBatchMeans
from stopwise.stats.calibration.fresh import FreshRuns
from stopwise.stats.calibration.limits import limit_quantile
from stopwise.stats.calibration.local_runs import LocalRuns


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.99, 0.9999])
def test_the_classical_limit_law_is_normal(level):
    found, z = (
        limit_quantile("independent", 0.5, level, True),
        scipy.stats.norm.isf(0.5 - level / 2),
    )
    assert found == pytest.approx(z, rel=0.03) if level < 0.999 else z < found < 1.4 * z


@pytest.mark.parametrize(
    ("law", "source", "h"),
    [
        ("independent", models.stable(1 / 0.7, 1), 0.7),
        ("path", models.stable(1 / 0.8, 1), 0.8),
        ("memory", models.fgn(0.8), 0.8),
    ],
)
def test_the_table_of_limit_laws_holds_for_fresh_runs(law, source, h, rng):
    def statistic():
        x = source.draw(rng, 576) if source.independent else source.start(rng).take(576)
        s = x.std() / 24 if law == "independent" else OverlappingBatchMeans().error(x[None])
        return -x.mean() / s

    found = np.array([statistic() for _ in range(3000)])
    passed = (np.count_nonzero(found > limit_quantile(law, x, 0.95, False)) for x in (h, h - 0.1))
    right, wrong = (scipy.stats.binomtest(count, 3000, 0.025).pvalue for count in passed)
    assert right > 0.001 > wrong


def test_the_sides_solve_the_papers_test_for_the_mean():
    runs = LocalRuns(2.0, np.linspace(-3, 9, 999), np.full(999, 2.0), 10**9)
    estimate, s = 4.0, 0.5
    below, above = runs.sides(runs.quantiles(runs.statistics(estimate), 0.9), s)
    for mu, p in ((estimate - below, 0.95), (estimate + above, 0.05)):
        assert (estimate - mu) / s == pytest.approx(np.quantile((runs.means - mu) / 2, p), rel=0.01)


def test_independent_local_runs_become_many_and_short():
    fresh, counts, shares = FreshRuns(stopwise.scalings.SumOfSquares()), [], []
    for n in (2**18, 2**26, 2**34):
        fresh.missing(n)
        counts.append(fresh.total - 20)
        shares.append(n // (64 * fresh.block))
    assert (counts, shares) == ([100, 400, 1600], [64, 256, 1024])
