"""The paper's oracle and kim-convergence, for the pictures."""

import numpy as np

import stopwise

from .. import peers
from ..pages import short
from .cases import on_all_cores, sampler


def terminal(source, mean, width, rule, purpose, runs) -> tuple[np.ndarray, np.ndarray]:
    """The stopping times and terminal statistics of an oracle rule."""

    def one(seed):
        result = stopwise.run(source, width=width, method=rule, rng=seed, max_samples=3e6)
        return result.n, (result.estimate - mean) * (rule.upper - rule.lower) / result.width

    return tuple(np.array(on_all_cores(one, purpose, runs)).T)


def peer_cell(case, method: str) -> str:
    def one(seed):
        take = sampler(case.source, seed)
        try:
            return peers.kim_interval(take, case.width, method, 4 * 10**5)
        except Exception:  # A peer's failure is a result too, and is counted below.
            return None

    found = on_all_cores(one, (case.name, method), 50)
    low, high, samples, converged = np.array([x for x in found if x], dtype=float).T
    notes = [short(np.median(samples))]
    if failed := found.count(None):
        notes.append(f"{failed} raised")
    if not converged.all():
        notes.append(f"{converged.mean():.1%} converged")
    return f"{np.mean((low <= case.mean) & (case.mean <= high)):.3f} ({', '.join(notes)})"
