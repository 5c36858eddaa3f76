"""How many patients in each arm give a t test a power of 80%, for each size of effect?"""

from scipy import stats

import stopwise

SIZES = range(10, 301)


def trials(rng, n, patients, effect):
    """Whether each of n trials finds the effect. Put your own design and analysis here."""
    control = rng.normal(0, 1, (n, patients))
    treated = rng.normal(effect, 1, (n, patients))
    return stats.ttest_ind(treated, control, axis=1).pvalue < 0.05


def exact_power(patients, effect):
    freedom = 2 * patients - 2
    return stats.nct.sf(stats.t.isf(0.025, freedom), freedom, effect * (patients / 2) ** 0.5)


found = stopwise.solve(
    stopwise.iid(trials),
    {"effect": [0.3, 0.4, 0.5, 0.7], "patients": SIZES},
    vary="patients",
    at_least=0.8,
    tolerance=0.02,
    bounds=(0, 1),
    rng=1,
)
print(found)
found.plot()

for effect, patients in found.value.items():
    exact = next(size for size in SIZES if exact_power(size, effect) >= 0.8)
    print(f"exact answer at {effect}: {exact}")
    assert exact_power(patients, effect) >= 0.78
    assert exact_power(patients - 1, effect) <= 0.82
