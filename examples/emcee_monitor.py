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
    x, y = state.coords.mean(axis=0)  # Walkers depend on each other, so a step is one observation.
    if monitor.update({"x": x, "y": y}):
        break

results = monitor.result()
print(results, "exact answer: x = 1, y = -2", sep="\n")
assert results.converged
assert abs(results["x"].estimate - 1) < 0.25 and abs(results["y"].estimate + 2) < 0.25
