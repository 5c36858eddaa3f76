"""Each piece of the default interval against its definition."""

import numpy as np
import pytest
import scipy.fft
import scipy.stats
from helpers import ar1, bursts, series_of

import stopwise
from stopwise import models
from stopwise._laws import student_quantile
from stopwise.calibration.cut import least_error
from stopwise.calibration.fresh import FreshRuns
from stopwise.calibration.local_runs import LocalRuns
from stopwise.intervals import default, normal_theory, spectra, spectrum, unseen
from stopwise.intervals.evidence import Doubt
from stopwise.series import quartiles


def test_many_short_local_runs_give_the_papers_interval(rng):
    omega = -rng.lognormal(size=200_000) + 1
    runs = LocalRuns(1.0, 5 + omega, np.ones(len(omega)), len(omega))
    local = runs.sides(5, 1e-4, 0.9, caution=1)
    lower, upper = np.quantile(omega, [0.05, 0.95])
    sides = default._towards(np.full(2, 2e-4), local, Doubt(1), 1.0, default._trust(10**20, 1e-4))
    assert sides == pytest.approx([upper * 1e-4, -lower * 1e-4], rel=2e-3)


def test_the_sides_solve_the_papers_test_for_the_mean():
    runs = LocalRuns(2.0, np.linspace(-3, 9, 999), np.full(999, 2.0), 10**9)
    estimate, s = 4.0, 0.5
    below, above = runs.sides(estimate, s, 0.9)
    for mu, p in ((estimate - below, 0.95), (estimate + above, 0.05)):
        assert (estimate - mu) / s == pytest.approx(np.quantile((runs.means - mu) / 2, p), rel=0.01)


def test_independent_local_runs_become_many_and_short():
    fresh, counts, shares = FreshRuns(stopwise.scalings.SumOfSquares()), [], []
    for n in (2**18, 2**26, 2**34):
        fresh.missing(n)
        counts.append(fresh.total - 20)
        shares.append(n // (64 * fresh.block))
    assert (counts, shares) == ([100, 400, 1600], [64, 256, 1024])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("draw", [np.random.Generator.normal, np.random.Generator.exponential])
def test_the_bound_is_gaffkes(draw, sign, rng):
    x = sign * draw(rng, size=40)
    x -= x.mean()
    beyond = 1.3 * x.max()
    means = rng.dirichlet(np.ones(41), 200_000) @ np.append(x, beyond)
    found = unseen._bound(40, np.sum(x**2), np.sum(x**3), beyond, 0.95)
    assert found == pytest.approx(np.quantile(means, 0.975), rel=0.04)


def test_the_variances_of_a_spectrum_are_those_of_its_cosines():
    n, family = 2000, spectra.family()
    (row,) = np.flatnonzero((family.kind == 0) & (family.corner == 8))
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    basis = scipy.fft.dct(np.eye(n), norm="ortho", axis=0)[:4]
    exact = np.diag(basis @ np.exp(-8 * np.pi / n * lags) @ basis.T)
    found = family.variances[row, :4]
    assert found / found[0] == pytest.approx(exact / exact[0], rel=0.01)


def test_the_half_width_is_the_mixtures_quantile(rng):
    fit = spectrum.fit(ar1(rng, 1000, 0.8)[None], 1000)
    t = fit.half_width(0.95) / fit.unit / np.sqrt(fit.variances)
    assert np.sum(fit._weights * 2 * scipy.stats.t.sf(t, fit.freedom)) == pytest.approx(0.05, 0.05)


@pytest.mark.parametrize("freedom", [8, 16, 128])
@pytest.mark.parametrize("tail", [0.05, 0.025, 0.001])
def test_students_quantile(freedom, tail):
    assert student_quantile(tail, freedom) == pytest.approx(scipy.stats.t.isf(tail, freedom), 0.01)


@pytest.mark.parametrize(
    ("source", "basis"),
    [
        (models.exponential(), "normal_theory"),
        (models.ar1(), "spectrum"),
        (models.pareto(), "local_runs"),
        (models.mg1(alpha=2.5), "local_runs"),
        (models.fgn(), "local_runs"),
    ],
)
def test_the_basis_follows_the_evidence(source, basis):
    results = [stopwise.run(source, width=1e-9, max_samples=10**5, rng=i) for i in range(5)]
    assert sum(one.basis == basis for one in results) >= 4 and "\n  basis  " in str(results[0])


@pytest.mark.parametrize("sign", [1, -1])
def test_zeros_do_not_hide_the_tail_of_the_claims(sign, rng):
    claims, values = rng.pareto(1.5, 40), np.zeros(4000)
    values[::100] = claims
    alone, among = (unseen.sides(series_of(sign * x), 0.95)[1] for x in (claims, values))
    assert among == pytest.approx(alone, abs=0.05) and among > 0.4


@pytest.mark.parametrize("n", [5000, 40_000, 300_000])
@pytest.mark.parametrize("chance", [0.02, 1])
def test_events_are_counted_from_the_blocks(n, chance, rng):
    values = 3 + rng.normal(size=n) * (rng.random(n) < chance)
    assert series_of(values).events == pytest.approx(np.count_nonzero(values != 3), rel=0.06)


def test_a_stop_reports_the_interval_that_it_had_to_meet():
    """Long memory can pass for a slow AR(1), and the runs in which it does stop first."""
    ratios = []
    for seed in range(30):
        run = stopwise.run(models.fgn(0.9), width=3, rng=seed, warmup=0, keep_values=True)
        ratios.append(run.width / stopwise.interval(run.values_frame().iloc[:, -1]).width)
        assert run.converged and run.width <= 3
    assert min(ratios) > 0.95 and max(ratios) > 1.5


def test_long_bursts_are_doubted_at_a_stop_and_short_ones_are_not():
    def doubted(lengths):
        rng = np.random.default_rng(1)
        runs = (series_of(bursts(rng, lengths(rng))[:6000]) for _ in range(20))
        return np.mean([normal_theory.for_path(x, 0.95, stopping=True).doubt.tail for x in runs])

    assert doubted(lambda rng: 1 + rng.pareto(1.3, 2000)) > 0.6
    assert doubted(lambda rng: rng.exponential(4, 2000)) < 0.1


@pytest.mark.parametrize("alpha", [1.25, 1.5, 2])
def test_the_rate_is_read_without_the_largest_values(alpha, rng):
    runs = LocalRuns(2.0, np.empty(0), np.empty(0), 128)

    def rate():
        values = scipy.stats.levy_stable(alpha, 1).rvs(8000, random_state=rng)
        values = np.minimum(values, np.sort(values)[-10])
        return np.log(least_error(1e6 + values, runs) / 2) / np.log(3 * 128) + 1

    assert np.mean([rate() for _ in range(10)]) == pytest.approx(1 / alpha, abs=0.03)
    assert least_error(1.0 * (rng.random(8000) < 0.1), runs) == 0


@pytest.mark.parametrize("n", [1, 2, 5, 4096, 4099])
def test_the_quartiles_are_numpys(n, rng):
    for values in (rng.normal(size=n), 1.0 * rng.poisson(1, n)):
        assert quartiles(values) == pytest.approx(np.quantile(values, [0.25, 0.75]), rel=1e-12)
