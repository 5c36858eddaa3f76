"""Stop an emcee run when two posterior means are precise enough."""

import emcee
import numpy as np

import stopwise


def log_density(theta):
    return -0.5 * ((theta - [1.0, -2.0]) ** 2).sum(axis=1)


sampler = emcee.EnsembleSampler(16, 2, log_density, vectorize=True)
start = emcee.State(
    np.random.default_rng(1).normal(10, 1, size=(16, 2)),
    random_state=np.random.RandomState(1).get_state(),
)

monitor = stopwise.Monitor(width=0.25)
for state in sampler.sample(start, iterations=100_000, store=False):
    if monitor.update(state):
        break

results = monitor.result()
print(results, "exact answer: x[0] = 1, x[1] = -2", sep="\n")
assert results.converged
assert abs(results["x[0]"].estimate - 1) < 0.25
assert abs(results["x[1]"].estimate + 2) < 0.25
