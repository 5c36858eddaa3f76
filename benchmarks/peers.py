"""QMCPy and kim-convergence on our sources. Each gives (low, high, samples, converged)."""

import json
import warnings

import numpy as np

KIM_METHODS = ("uncorrelated_sample", "n_skart", "heidel_welch")


def qmcpy_interval(take, width: float, budget: int = 2**30) -> tuple[float, float, int, bool]:
    """`CubMCCLTVec`, with an integrand that ignores its uniforms and draws from the sampler."""
    import qmcpy

    with warnings.catch_warnings(action="ignore"):
        measure = qmcpy.Uniform(qmcpy.IIDStdUniform(1, seed=0))
        integrand = qmcpy.CustomFun(measure, lambda x: take(len(x)))
        rule = qmcpy.CubMCCLTVec(integrand, abs_tol=width / 2, alpha=0.05, n_limit=budget)
        _, data = rule.integrate()
    low, high = float(np.ravel(data.comb_bound_low)[0]), float(np.ravel(data.comb_bound_high)[0])
    return low, high, int(data.n_total), high - low <= width


def kim_interval(take, width: float, method: str, budget: int) -> tuple[float, float, int, bool]:
    """`run_length_control` with its fastest solver, and otherwise its defaults."""
    import kim_convergence

    with warnings.catch_warnings(action="ignore"):
        text = kim_convergence.run_length_control(
            lambda nstep: take(nstep),
            maximum_run_length=budget,
            maximum_equilibration_step=budget // 2,
            relative_accuracy=None,
            absolute_accuracy=width / 2,
            confidence_interval_approximation_method=method,
            equilibration_solver="unimodal",
            fp="return",
            fp_format="json",
        )
    report = json.loads(text)
    mean, half = report["mean"], report["upper_confidence_limit"]
    return mean - half, mean + half, report["total_run_length"], report["converged"]
