"""The values of the option `method` that stand for the paper's own rules."""

from dataclasses import dataclass

from .._utils.checks import count, number


@dataclass(frozen=True)
class Oracle:
    """The paper's oracle rule (section 3.2), as a `method`. To state a tail, `TailIndex` is easier.

    It stops once (upper - lower) * sqrt(Z2) / n is below the width. It takes one output and an
    absolute width, and no warm-up, workers or checkpoint.

    Parameters
    ----------
    lower, upper : float
        The known quantiles of the self-normalised statistic at the stop.
    nu : float
        No run stops before width**-nu values.
    min_samples : int
        Nor before this many.

    Examples
    --------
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
    """The paper's Algorithm 1 as printed, as a `method`. It covers only as the width tends to 0.

    With the defaults it often stops after one local run, far too soon. It takes one output and an
    absolute width, and no warm-up, workers or checkpoint.

    Parameters
    ----------
    r : float
        Local runs stop at the tolerance width**r. Take 0.5, or 0.75 for skewed output.
    nu : float
        No run stops before its tolerance**-nu values. It must be below 1 / (1 - h), and should be
        near that limit: 2.8 for a tail index of 1.5.
    c_min : float
        The least distance between the two quantiles.

    Examples
    --------
    >>> method = Algorithm1(r=0.75, nu=2.8, c_min=2)
    """

    r: float = 0.5
    nu: float = 1.0
    c_min: float = 0.5

    def __post_init__(self) -> None:
        number("r", self.r, 0, 1)
        number("nu", self.nu, above=0)
        number("c_min", self.c_min, above=0)
