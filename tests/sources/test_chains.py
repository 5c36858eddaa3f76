import arviz
import numpy as np
import pytest
import xarray
from helpers import ar1, encloses, plausibly_at_least

import stopwise
from stopwise import InputError


def chains(rng, phi=0.7, shape=(4, 1000)):
    """With variance 1."""
    return (
        np.array([ar1(rng, shape[1] + 200, phi)[200:] for _ in range(shape[0])])
        * (1 - phi**2) ** 0.5
    )


@pytest.fixture
def posterior(rng):
    theta = np.stack([chains(rng), chains(rng) + 5], axis=2)
    draws = {"mu": chains(rng), "theta": theta, "grid": theta[..., None] * [1, 2]}
    return arviz.from_dict(draws, coords={"school": ["a", "b"]}, dims={"theta": ["school"]})


def test_arviz_objects_need_no_option_and_keep_their_names(posterior):
    summary = arviz.summary(posterior, round_to="none")
    tree = xarray.DataTree.from_dict({"posterior": posterior.posterior})
    for item in (posterior, posterior.posterior, posterior.posterior.transpose(..., "chain"), tree):
        results = stopwise.interval(item)
        assert list(results) == list(summary.index)
        assert [one.estimate for one in results.values()] == pytest.approx(list(summary["mean"]))
    assert list(stopwise.interval(posterior, outputs=["mu", "theta[b]"])) == ["mu", "theta[b]"]
    assert list(stopwise.interval(posterior.posterior.theta.values, chains=True)) == [
        "x[0]",
        "x[1]",
    ]
    with pytest.raises(InputError, match="no 'sigma'"):
        stopwise.interval(posterior, outputs=["mu", "sigma"])


@pytest.mark.parametrize("phi", [-0.4, 0, 0.9])
@pytest.mark.parametrize(("draws", "tolerance"), [(501, 0.01), (30_000, 0.1)])
@pytest.mark.parametrize("gap", [0, 1])
def test_r_hat_and_effective_samples_are_arvizs(phi, draws, tolerance, gap, rng):
    x = chains(rng, phi, (4, draws)) + np.c_[[0, 0, gap, 0]]
    result = stopwise.interval(x, chains=True)
    assert result.r_hat == pytest.approx(arviz.rhat(x), abs=tolerance / 10)
    assert result.effective_samples == pytest.approx(arviz.ess(x, method="mean"), rel=tolerance)


def named(x):
    result = stopwise.interval(x, chains=True)
    return dict(zip(result.warning_codes, result.warnings, strict=True)).get("runs_disagree", "")


@pytest.mark.parametrize("phi", [0, 0.9])
def test_a_chain_elsewhere_is_named_and_sound_ones_are_not(phi, rng):
    sound = [chains(rng, phi) for _ in range(150)]
    found = [named(x + np.c_[[0, 0, 1, 0]]).startswith("chain 2 has mean") for x in sound[:60]]
    assert plausibly_at_least(np.mean(found), 60, 0.95)
    assert plausibly_at_least(np.mean([not named(x) for x in sound]), 150, 0.98)


@pytest.mark.parametrize(
    ("scale", "start", "words"),
    [
        (0, 0, "stuck throughout"),
        (0, 496, "stuck for 50%"),
        (0.2, 0, "spreads 0."),
        (3, 0, "spreads"),
    ],
)
def test_a_chain_that_sticks_or_spreads_differently_is_named(scale, start, words, rng):
    x = chains(rng)
    x[1, start:] *= scale
    assert named(x).startswith("chain 1 ")
    assert words in named(x)


def test_four_chains_are_as_efficient_as_one_long_one(rng):
    four = [stopwise.interval(chains(rng, 0.9), chains=True) for _ in range(100)]
    one = [stopwise.interval(chains(rng, 0.9, (1, 4000))[0]) for _ in range(100)]
    assert np.median([r.width for r in four]) < 1.1 * np.median([r.width for r in one])
    assert plausibly_at_least(np.mean([r.low < 0 < r.high for r in four]), 100, 0.95)


def test_a_monitor_takes_chains_in_any_pieces(rng, tmp_path):
    x = chains(rng, shape=(4, 3000))
    whole, pieces = (stopwise.Monitor(width=0.25, chains=True) for _ in range(2))
    assert whole.update(x)
    for draw in x.T[:70]:
        pieces.update(draw)
    with pytest.raises(InputError, match="3 chains, where there were 4"):
        pieces.update(x[:3])
    pieces.save(tmp_path / "saved")
    pieces = stopwise.Monitor.load(tmp_path / "saved")
    assert pieces.update(x[:, 70:])
    assert pieces.result() == whole.result()
    used = x[:, : whole.result().n // 4]
    assert encloses(whole.result(), stopwise.interval(used, chains=True))


def test_chains_that_start_on_opposite_sides_lose_their_warm_up(rng):
    x = chains(rng) + np.outer([40, -40, 20, -20], 0.9 ** np.arange(1000))
    assert "transient" in stopwise.interval(x, chains=True).warning_codes
    assert 4 * 25 < stopwise.interval(x, chains=True, warmup="auto").warmup < 4 * 150
    assert stopwise.interval(x, chains=True, warmup="25%").warmup == 1000


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.ones((900, 4)), "swapaxes"),
        ([[1, 2], [3]], "differ in length"),
        ([[1, 2], [3, np.nan]], "chain 1"),
    ],
)
def test_misshapen_chains_are_explained(values, words):
    with pytest.raises(InputError, match=words):
        stopwise.interval(values, chains=True)
