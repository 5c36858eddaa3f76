"""Sources whose exact mean is known, as `source.mean`."""

from .approximation import stochastic_approximation, stochastic_gradient
from .fractional import fgn
from .independent import (
    bernoulli,
    distribution,
    exponential,
    lognormal,
    normal,
    pareto,
    stable,
    student_t,
)
from .linear import ar1, moving_average
from .queues import mg1, mm1

__all__ = [
    "ar1",
    "bernoulli",
    "distribution",
    "exponential",
    "fgn",
    "lognormal",
    "mg1",
    "mm1",
    "moving_average",
    "normal",
    "pareto",
    "stable",
    "stochastic_approximation",
    "stochastic_gradient",
    "student_t",
]
