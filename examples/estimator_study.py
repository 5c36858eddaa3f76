"""The bias, the spread and the coverage of two estimators of an exponential mean."""

import numpy as np
from scipy.special import stdtrit

import stopwise


def fit(rng, method, size):
    """One data set, and what an estimator and its 95% interval make of it. The true mean is 1."""
    data = rng.exponential(size=size)
    estimate = data.mean() if method == "mean" else np.median(data) / np.log(2)
    error = data.std(ddof=1) / np.sqrt(size) * (1 if method == "mean" else 1 / np.log(2))
    half_width = stdtrit(size - 1, 0.975) * error  # Student's quantile.
    return {"error": estimate - 1, "covers": abs(estimate - 1) <= half_width}


found = stopwise.sweep(
    stopwise.replications(fit),
    {"method": ["mean", "median"], "size": [5, 15, 45]},
    baseline={"method": "mean"},
    statistic={
        "bias": stopwise.Mean(of="error"),
        "spread": stopwise.StandardDeviation(of="error"),
        "coverage": stopwise.Mean(of="covers"),
    },
    half_width={"bias": 0.04, "spread": 0.06, "coverage": 0.02},
    joint=True,
    rng=1,
)
print(found)
found.plot()

for size in (5, 15, 45):
    # The mean of the middle order statistic is a sum of harmonic terms.
    bias = sum(1 / (size - k) for k in range(size // 2 + 1)) / np.log(2) - 1
    print(f"exact answer at size {size}: the median's bias is {bias:.4f}")
    median, mean = (found.at(method=method, size=size) for method in ("median", "mean"))
    assert median["bias"].low < bias < median["bias"].high
    assert mean["spread"].low < size**-0.5 < mean["spread"].high
