"""The scalings and Algorithm 1, transcribed from their definitions with no regard for speed."""

import numpy as np


def partial_sums(x):
    return np.concatenate([[0.0], np.cumsum(x)])


def time_average(pointwise, n):
    return sum(pointwise(t) for t in range(1, n + 1)) / n


def sum_of_squares(x):
    return np.sum((x[0] - x[0].mean()) ** 2)


def supplied(x):
    return x[1].sum()


def sectioning(x):
    return time_average(lambda t: np.var(x[:, :t].sum(axis=1), ddof=1), x.shape[1])


def batch_means(x, m):
    z1 = partial_sums(x[0])

    def pointwise(t):
        batches = np.diff(np.interp(np.arange(m + 1) * t / m, np.arange(len(z1)), z1))
        return np.sum((batches - z1[t] / m) ** 2) / (m - 1)

    return time_average(pointwise, x.shape[1])


def random_scaling(x):
    z1 = partial_sums(x[0])
    return time_average(
        lambda t: np.mean((z1[1 : t + 1] - np.arange(1, t + 1) / t * z1[t]) ** 2), x.shape[1]
    )


def overlapping_batch_means(x, m):
    n, circle = x.shape[1], np.tile(x[0] - x[0].mean(), 2)
    windows = [circle[k * n // (3 * m) : (k + 3) * n // (3 * m)] for k in range(3 * m)]
    expected = sum(len(w) * (1 - len(w) / n) for w in windows)
    return n * sum(w.sum() ** 2 for w in windows) / expected if expected else 0.0


def algorithm1(main, local, z1, z2, eps, delta, r, nu, c_min):
    """`main` and `local(j)` are arrays indexed by part and step. Gives n and the interval."""
    runs, m = [], 0
    for n in range(1, main.shape[1] + 1):
        m += 1
        x = local(len(runs))[:, :m]
        if m > eps ** (-r * nu) and np.sqrt(z2(x) / m**2) < eps**r:
            runs.append((z1(x), m, z2(x)))
            m = 0
        if runs:
            total = z1(main[:, :n])
            omega = sorted((a - t / n * total) / np.sqrt(b) if b else 0.0 for a, t, b in runs)
            lower, upper = (
                next(w for k, w in enumerate(omega, 1) if k / len(omega) >= p - 1e-12)
                for p in (delta / 2, 1 - delta / 2)
            )
            if n > eps**-nu and (s := np.sqrt(z2(main[:, :n]) / n**2)) < eps / max(
                c_min, upper - lower
            ):
                return n, total / n - upper * s, total / n - lower * s
    raise AssertionError("the transcription did not stop")
