"""The heat capacity of a 4 by 4 Ising lattice, from one Metropolis run."""

import numba
import numpy as np

import stopwise

SIDE, T = 4, 2.5


def energies(spins):
    return -(spins * (np.roll(spins, 1, -1) + np.roll(spins, 1, -2))).sum(axis=(-1, -2))


@numba.njit
def sweeps(spins, rng, count):
    states = np.empty((count, SIDE, SIDE), np.int64)
    for sweep in range(count):
        for _ in range(SIDE * SIDE):
            i, j = divmod(int(rng.random() * SIDE * SIDE), SIDE)
            field = (
                spins[i - 1, j] + spins[i + 1 - SIDE, j] + spins[i, j - 1] + spins[i, j + 1 - SIDE]
            )
            if rng.random() < np.exp(-2 * spins[i, j] * field / T):
                spins[i, j] *= -1
        states[sweep] = spins
    return states


def lattice(rng):
    spins = rng.choice([-1, 1], (SIDE, SIDE))
    while True:
        states = sweeps(spins, rng, 1024)
        e, m = energies(states), states.mean(axis=(1, 2))
        yield {"e": e, "e2": e**2, "m2": m**2, "m4": m**4}


def capacity(e, e2):
    return (e2 - e**2) / (T * SIDE) ** 2


def exact_means():
    """By going through every state."""
    bits = np.arange(2 ** (SIDE * SIDE))[:, None] >> np.arange(SIDE * SIDE)
    states = (2 * (bits & 1) - 1).reshape(-1, SIDE, SIDE)
    e, m = energies(states), states.mean(axis=(1, 2))
    moments = {"e": e, "e2": e**2, "m2": m**2, "m4": m**4}
    return {name: np.average(x, weights=np.exp(-e / T)) for name, x in moments.items()}


if __name__ == "__main__":
    statistic = stopwise.FunctionOfMeans(capacity)
    result = stopwise.run(stopwise.path(lattice), statistic=statistic, width=0.04, rng=1)
    exact = capacity(exact_means()["e"], exact_means()["e2"])
    print(result, f"exact answer: {exact:.4f}", sep="\n")
    assert result.converged
    assert abs(result.estimate - exact) < 0.04
