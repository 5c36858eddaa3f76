"""Other rules on the benchmark cases: classical, Algorithm 1, the oracle and two other packages."""

import numpy as np

import stopwise

from .. import peers
from ..pages import published, short, table
from .cases import BENCHMARK, HARD, on_all_cores, sampler
from .default_rule import cell

PAGE = "docs/coverage.md"


def terminal(source, mean, width, rule, purpose, runs) -> tuple[np.ndarray, np.ndarray]:
    """The stopping times and terminal statistics of an oracle rule."""

    def one(seed):
        result = stopwise.run(source, width=width, method=rule, rng=seed, max_samples=3e6)
        return result.n, (result.estimate - mean) * (rule.upper - rule.lower) / result.width

    return tuple(np.array(on_all_cores(one, purpose, runs)).T)


def oracle() -> str:
    ours, rows = published(PAGE, "hard"), []
    for case in (*HARD[:2], *HARD[4:6]):
        rule = stopwise.Oracle(-2, 2, nu=1e-9, min_samples=1000)
        for runs in (60, 400):  # The second round stops at about the final rule's tolerance.
            _, statistics = terminal(
                case.source, case.mean, case.width, rule, (case.name, runs), runs
            )
            rule = stopwise.Oracle(*np.quantile(statistics, [0.025, 0.975]), 1e-9, 1000)
        study = case.study("oracle", 200, method=rule)
        quantiles = f"{rule.lower:.1f}, {rule.upper:.1f}"
        default = ours[case.name]["Narrowest"].partition(": ")[2]
        rows.append([case.name, case.width, quantiles, cell(study), default])
    return table(["Case", "Width", "Quantiles", "Oracle", "Default rule"], rows)


def simple_rules() -> str:
    rows = []
    for case in BENCHMARK:
        classical = case.study("classical", 300, method="classical", max_samples=2e7)
        # At a large width, local runs are a few values long and each is slow to start.
        budget = 2e6 if case.width < 0.1 else 3e4
        printed = case.study("algorithm1", 100, method="algorithm1", max_samples=budget)
        rows.append([case.name, cell(classical), cell(printed)])
    return table(["Case", "Classical", "Algorithm 1"], rows)


def peer_cell(case, method: str | None) -> str:
    def one(seed):
        take = sampler(case.source, seed)
        try:
            if method is None:
                return peers.qmcpy_interval(take, case.width, 2**22)
            return peers.kim_interval(take, case.width, method, 4 * 10**5)
        except Exception:  # A peer's failure is a result too, and is counted below.
            return None

    found = on_all_cores(one, (case.name, method), 100 if method is None else 50)
    low, high, samples, converged = np.array([x for x in found if x], dtype=float).T
    notes = [short(np.median(samples))]
    if failed := found.count(None):
        notes.append(f"{failed} raised")
    if not converged.all():
        notes.append(f"{converged.mean():.1%} converged")
    return f"{np.mean((low <= case.mean) & (case.mean <= high)):.3f} ({', '.join(notes)})"


def other_packages() -> str:
    rows = []
    for case in BENCHMARK:
        if case.source.independent:
            rows.append([case.name, peer_cell(case, None), "-", "-", "-"])
        else:
            rows.append(
                [case.name, "-", *(peer_cell(case, method) for method in peers.KIM_METHODS)]
            )
    return table(["Case", "QMCPy", "kim default", "kim n_skart", "kim heidel_welch"], rows)
