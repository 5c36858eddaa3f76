"""The price of an Asian call, with the call on the geometric average as a control variate."""

import math
from statistics import NormalDist

import numpy as np

import stopwise

SPOT, STRIKE, RATE, VOLATILITY, FIXINGS = 100, 100, 0.05, 0.3, 12
TIMES = np.arange(1, FIXINGS + 1) / FIXINGS
DRIFT = math.log(SPOT) + (RATE - VOLATILITY**2 / 2) * TIMES


def payoffs(rng, n):
    logs = DRIFT + VOLATILITY * rng.normal(0, FIXINGS**-0.5, (n, FIXINGS)).cumsum(axis=1)
    averages = {"price": np.exp(logs).mean(axis=1), "geometric": np.exp(logs.mean(axis=1))}
    return {name: math.exp(-RATE) * np.maximum(x - STRIKE, 0) for name, x in averages.items()}


def geometric_price():
    """The geometric average is lognormal."""
    mean, sd = DRIFT.mean(), VOLATILITY * np.minimum.outer(TIMES, TIMES).mean() ** 0.5
    score, chance = (mean - math.log(STRIKE)) / sd, NormalDist().cdf
    value = math.exp(mean + sd**2 / 2) * chance(score + sd) - STRIKE * chance(score)
    return math.exp(-RATE) * value


def long_run_price(paths=2 * 10**6):
    """There is no closed form. The gap to the geometric call is small, and so is its error."""
    rng = np.random.default_rng(0)
    gaps = (payoffs(rng, 10**5) for _ in range(paths // 10**5))
    return geometric_price() + np.mean([np.mean(x["price"] - x["geometric"]) for x in gaps])


if __name__ == "__main__":
    controls = {"geometric": geometric_price()}
    result = stopwise.run(stopwise.iid(payoffs), controls=controls, width=0.02, rng=1)["price"]
    print(result, f"near the exact answer: {(exact := long_run_price()):.3f}", sep="\n")
    assert result.converged
    assert abs(result.estimate - exact) < 0.02
    assert not result.warnings
