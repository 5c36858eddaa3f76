"""The values of the option `method` that stand for the paper's own rules."""

from dataclasses import dataclass

from .._utils.checks import count, number

_AS_PRINTED = {"r": 0.5, "nu": 1.0, "c_min": 0.5}
"""What Algorithm 1 takes for the rest, once an exponent is given."""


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
    """The paper's Algorithm 1, as a `method`. With no exponents it is `method="algorithm1"`.

    It then takes its tolerances and least lengths from the run. With `r` or `nu` it is the
    algorithm as printed, which covers only as the width tends to 0. That takes one output and an
    absolute width, and no warm-up, workers or checkpoint.

    Parameters
    ----------
    r : float, optional
        Local runs stop at the tolerance width**r. Take 0.5, or 0.75 for skewed output. It is 0.5 if
        only `nu` is given.
    nu : float, optional
        No run stops before its tolerance**-nu values. It must be below 1 / (1 - h), and should be
        near that limit: 2.8 for a tail index of 1.5. It is 1 if only `r` is given.
    c_min : float, optional
        The least distance between the two quantiles. With an exponent, it is 0.5 by default.

    Examples
    --------
    >>> tuned, as_printed = Algorithm1(), Algorithm1(r=0.75, nu=2.8, c_min=2)
    """

    r: float | None = None
    nu: float | None = None
    c_min: float | None = None

    def __post_init__(self) -> None:
        if not self._tunes_itself:
            for name, default in _AS_PRINTED.items():
                if getattr(self, name) is None:
                    object.__setattr__(self, name, default)
            number("r", self.r, 0, 1)
            number("nu", self.nu, above=0)
        if self.c_min is not None:
            number("c_min", self.c_min, above=0)

    @property
    def _tunes_itself(self) -> bool:
        return self.r is None and self.nu is None

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.r, self.nu, self.c_min)

    def __setstate__(self, state: dict[str, float]) -> None:
        """Read a pickle of version 0.2 or before, in which `Algorithm1()` held its defaults."""
        vars(self).update(dict.fromkeys(state) if state == _AS_PRINTED else state)


def is_self_tuned(method: object) -> bool:
    """Whether the option `method` asks for Algorithm 1 with no exponents."""
    if isinstance(method, Algorithm1):
        return method._tunes_itself
    return isinstance(method, str) and method == "algorithm1"


def is_as_printed(method: object) -> bool:
    """Whether the option `method` asks for one of the paper's rules as it is printed."""
    return isinstance(method, Algorithm1 | Oracle) and not is_self_tuned(method)
