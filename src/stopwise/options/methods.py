"""The values of the option `method` that stand for the paper's own rules."""

from dataclasses import dataclass

from .._utils.checks import count, number


@dataclass(frozen=True)
class Oracle:
    """The rule of section 3.2, for known quantiles `lower` and `upper` of the terminal statistic.

    It stops at the first n > width**-nu, and at least `min_samples`, at which
    (upper - lower) * sqrt(Z2) / n < width.

    >>> method = Oracle(-1.96, 1.96)
    """

    lower: float
    upper: float
    nu: float = 1.0
    min_samples: int = 2

    def __post_init__(self) -> None:
        number("upper", self.upper, above=number("lower", self.lower))
        number("nu", self.nu, above=0)
        count("min_samples", self.min_samples)


@dataclass(frozen=True)
class Algorithm1:
    """Algorithm 1 as printed. It often stops after one local run; see docs/method.md.

    Local runs stop at the tolerance width**r, no run stops before its tolerance**-nu, and `c_min`
    is the lower bound on c. The theorem needs nu < 1 / (1 - h), for which nu < 2 is enough when
    h is 1/2 or more.

    >>> method = Algorithm1(r=0.8, nu=1.9, c_min=0.5)
    """

    r: float = 0.5
    nu: float = 1.0
    c_min: float = 0.5

    def __post_init__(self) -> None:
        number("r", self.r, 0, 1)
        number("nu", self.nu, above=0)
        number("c_min", self.c_min, above=0)
