"""The extra cost of each extra year of good health (QALY) that a treatment brings."""

import math

import stopwise

HAZARD, DISCOUNT = 0.2, 0.035
CARE, DRUG = 2000, 3000
"""What a year of each costs."""


def patient(rng, hazard_ratio):
    """One life. The same frailty and quality of life serve in every arm."""
    years = rng.exponential() / (HAZARD * hazard_ratio)
    discounted = (1 - (1 + DISCOUNT) ** -years) / DISCOUNT
    yearly = CARE * rng.lognormal(-0.125, 0.5) + (DRUG if hazard_ratio < 1 else 0)
    return {"cost": yearly * discounted, "qaly": rng.beta(8, 2) * discounted}


def exact_ratio(hazard_ratio):
    force = math.log(1 + DISCOUNT)
    usual, treated = (force / (HAZARD * x + force) / DISCOUNT for x in (1, hazard_ratio))
    return ((CARE + DRUG) * treated - CARE * usual) / (0.8 * (treated - usual))


found = stopwise.sweep(
    stopwise.replications(patient),
    {"hazard_ratio": [1, 0.8, 0.7, 0.5]},
    baseline=1,
    statistic={"ICER": stopwise.FunctionOfDifferences(lambda cost, qaly: cost / qaly)},
    relative_half_width=0.1,
    threshold=20_000,
    rng=1,
)
print(found)

differences = found.differences
assert differences is not None  # There is a baseline.
differences.plot()
for point, result in differences:
    exact = exact_ratio(point["hazard_ratio"])
    print(f"exact answer at {point['hazard_ratio']}: {exact:,.0f}")
    assert result["ICER"].low < exact < result["ICER"].high
