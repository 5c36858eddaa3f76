"""Algorithm 1 with no exponents, and the default rule on runs that are not stationary."""

import logging
import pickle

import numpy as np
import pytest
from helpers import essence, plausibly_at_least
from scipy.stats import iqr

import stopwise
from stopwise import Algorithm1, models
from stopwise.stats.calibration import fresh
from stopwise.stats.intervals import objections, self_tuned

TUNED = {"method": "algorithm1", "rng": 1}


def share_right(source, runs, **options):
    """The fraction of runs that do not converge on a miss."""
    results = (stopwise.run(source, rng=seed, **options) for seed in range(runs))
    return np.mean([not x.converged or x.low <= source.mean <= x.high for x in results])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "width"),
    [
        (models.stable(), 1),
        (models.pareto(), 1.6),
        (models.moving_average(), 4),
        (models.mg1(), 0.5),
    ],
    ids=repr,
)
def test_it_covers_on_the_papers_examples_where_the_printed_defaults_do_not(source, width):
    options = {"width": width, "max_samples": 1e5}
    assert plausibly_at_least(share_right(source, 20, method="algorithm1", **options), 20, 0.95)
    printed = share_right(
        source, 20, method=Algorithm1(nu=1), **options | {"width": min(width, 0.9)}
    )
    assert not plausibly_at_least(printed, 20, 0.95)


@pytest.mark.parametrize(
    ("source", "scaling"),
    [
        (models.normal(), "sum_of_squares"),
        (models.mm1(0.3), "batch_means(10)"),
        (models.stochastic_approximation(noise="normal"), "supplied"),
    ],
)
def test_it_rests_on_independent_local_runs_and_a_scaling_of_the_papers(source, scaling):
    found = stopwise.run(source, width=0.5, **TUNED)
    assert found.converged
    assert (found.method, found.scaling) == ("algorithm1", scaling)
    assert (found.basis, found.local_runs) == ("local_runs", "independent")
    assert found == stopwise.run(source, width=0.5, method=Algorithm1(), rng=1)


def test_as_printed_it_takes_the_papers_batch_means_on_a_path():
    found = stopwise.run(models.mm1(0.3), width=0.5, method=Algorithm1(nu=1), rng=1)
    assert found.scaling == "batch_means(10)"
    assert found.method == "Algorithm1(r=0.5, nu=1, c_min=0.5)"


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_it_is_free_of_the_unit(unit):
    def run(unit):
        source = stopwise.iid(lambda rng, n: unit * (5 + rng.standard_t(2, n)))
        return stopwise.run(source, width=0.3 * unit, **TUNED)

    plain, scaled = run(1), run(unit)
    assert (scaled.n, scaled.n_total) == (plain.n, plain.n_total)
    assert (scaled.low / unit, scaled.high / unit) == pytest.approx((plain.low, plain.high))


def test_it_takes_outputs_relative_widths_a_warmup_workers_and_checkpoints(tmp_path):
    def two(rng):
        while True:
            yield {"a": 5 + rng.normal(size=256), "b": rng.exponential(size=256)}

    options = {"relative_width": 0.2, "warmup": 10, **TUNED}
    whole = stopwise.run(stopwise.path(two), **options)
    assert whole.converged
    assert whole["b"].warmup == 10
    options["checkpoint"] = tmp_path / "saved"
    assert not stopwise.run(stopwise.path(two), max_samples=5000, **options).converged
    resumed = stopwise.run(stopwise.path(two), workers=2, **options)
    assert essence(resumed["b"]) == essence(whole["b"])


@pytest.mark.parametrize(
    "option",
    [
        {"assume": "ordinary"},
        {"bounds": (0, 9)},
        {"local_runs": "cut"},
        {"statistic": stopwise.Variance()},
        {"nan_policy": "omit"},
    ],
)
def test_what_the_paper_does_not_cover_is_refused(option):
    with pytest.raises(stopwise.InputError, match="the paper's rules do not take"):
        stopwise.run(models.exponential(), width=1, **TUNED, **option)


def test_existing_data_has_no_local_runs():
    with pytest.raises(stopwise.InputError, match="method must be"):
        stopwise.interval(np.arange(200.0), method="algorithm1")


def test_c_min_alone_leaves_it_self_tuned_and_holds_the_stop_back():
    found = stopwise.run(models.normal(), width=0.3, method=Algorithm1(c_min=20), rng=1)
    assert found.method == "algorithm1"
    assert 20 * found.standard_error == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("method", [Algorithm1(), Algorithm1(0.5, 1.0), Algorithm1(c_min=2)])
def test_a_pickle_keeps_the_kind_of_rule(method):
    assert pickle.loads(pickle.dumps(method)) == method


@pytest.mark.parametrize("slope", [0.05, 0.15])
@pytest.mark.slow
def test_a_gentle_slope_does_not_converge_on_a_miss(slope, monkeypatch):
    source = models.stochastic_approximation(slope, noise="normal")
    options = {"width": 0.5, "max_samples": 15_000}
    assert plausibly_at_least(share_right(source, 20, **options), 20, 0.95)
    monkeypatch.setattr(objections, "PERSISTENT", 1.01)
    monkeypatch.setattr(self_tuned, "_past_the_start", lambda *given: np.zeros(2))
    assert not plausibly_at_least(share_right(source, 20, **options), 20, 0.95)


@pytest.mark.slow
def test_a_far_start_does_not_hide_a_heavy_tail(monkeypatch):
    source = models.stochastic_approximation(step=0.9, decay=0.86, start=-100)
    assert plausibly_at_least(share_right(source, 80, width=2), 80, 0.95)
    monkeypatch.setattr(fresh, "_deviations", lambda means: np.full(2, iqr(means) / 1.349))
    assert not plausibly_at_least(share_right(source, 80, width=2), 80, 0.95)


@pytest.mark.slow
def test_a_far_start_does_not_converge_on_a_miss(monkeypatch):
    source = models.stochastic_approximation(0.18, step=5.2, decay=0.86, start=-100, noise="normal")
    assert plausibly_at_least(share_right(source, 60, width=5.5), 60, 0.95)
    monkeypatch.setattr(self_tuned, "_past_the_start", lambda *given: np.zeros(2))
    assert not plausibly_at_least(share_right(source, 60, width=5.5), 60, 0.95)


@pytest.mark.parametrize("method", ["default", "algorithm1"])
def test_a_run_that_cannot_settle_says_so_and_its_advice_works(method, caplog):
    options = {"width": 3, "max_samples": 1.2e6, "method": method, "rng": 1}
    with caplog.at_level(logging.WARNING, "stopwise"):
        found = stopwise.run(models.stochastic_approximation(0.05, noise="normal"), **options)
    assert (found.converged, found.width) == (False, np.inf)
    assert "Raise the step size, to about 0.5 / slope" in " ".join(found.warnings)
    assert caplog.text.count("step size") == 1
    larger = models.stochastic_approximation(0.05, step=10, noise="normal")
    assert stopwise.run(larger, **options).converged


def test_a_slope_of_a_half_still_converges():
    source = models.stochastic_approximation(0.5, noise="normal")
    assert stopwise.run(source, width=0.3, max_samples=5e5, rng=1).converged
