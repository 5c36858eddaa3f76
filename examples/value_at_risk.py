"""An insurer's value at risk and expected shortfall, for a year's claims."""

import numpy as np
from scipy import optimize, stats

import stopwise

CLAIMS, MEAN_CLAIM, P = 3, 100_000, 0.995


def yearly_losses(rng, n):
    return rng.gamma(rng.poisson(CLAIMS, n), MEAN_CLAIM)  # A sum of exponential claims.


def exact():
    counts = np.arange(1, 60)
    chances = stats.poisson.pmf(counts, CLAIMS)
    at_risk = optimize.brentq(
        lambda x: chances @ stats.gamma.sf(x, counts, scale=MEAN_CLAIM) - (1 - P), 1, 1e8
    )
    beyond = chances * counts @ stats.gamma.sf(at_risk, counts + 1, scale=MEAN_CLAIM)
    return at_risk, MEAN_CLAIM * beyond / (1 - P)


losses = stopwise.iid(yearly_losses)

if __name__ == "__main__":
    asked = [stopwise.Quantile(P), stopwise.ExpectedShortfall(P)]
    results = stopwise.run(losses, statistic=asked, relative_width=0.03, rng=1)
    print(results)
    for result, true in zip(results.values(), exact(), strict=True):
        print(f"exact answer for the {result.statistic}: {true:,.0f}")
        assert result.converged
        assert abs(result.estimate - true) < result.width
