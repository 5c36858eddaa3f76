"""What a user may state of a tail or a memory, as the option `assume`. It loads no NumPy."""

import re
from dataclasses import dataclass

from .._utils.checks import choice, number, show
from .._utils.errors import InputError

ORDINARY = "ordinary"
LARGEST_H = 0.95
"""Where the table of the limit laws ends."""


def _require_a_mean(name: str, value: object, no_mean: float, what: str) -> float:
    """`no_mean` is the index at which the mean becomes infinite."""
    if (index := number(name, value, above=0)) <= no_mean:
        raise InputError(
            f"with {name} of {index:g}, {what} has no mean, so there is nothing to estimate. "
            f"It must be above {no_mean:g}; otherwise ask for a quantile, and leave assume out"
        )
    if no_mean / index > LARGEST_H:
        raise InputError(
            f"{name} of {index:g} is so near {no_mean:g}, which has no mean, that no run would "
            f"settle. It must be {no_mean / LARGEST_H + 0.005:.2f} or more"
        )
    return index


@dataclass(frozen=True)
class TailIndex:
    """States that the tail is no heavier than P(X > x) ~ x**-index.

    For a queue's wait or length, give the index of the service times to `ServiceTail` instead:
    their effect on the queue is far heavier than their own tail.

    Parameters
    ----------
    index : float
        Of the values, of the noise that drives them, or of the lengths of their bursts. From 2 on,
        the variance counts as finite. The rule is then that of "ordinary", and for independent
        values it has room for one more value from this tail.
    side : str
        Where the large values lie: "upper", which is the default, "lower" or "both".
    """

    index: float
    side: str = "upper"

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "index", _require_a_mean("a tail index", self.index, 1, "the output")
        )
        choice("side", self.side, ("upper", "lower", "both"))

    @property
    def h(self) -> float:
        return max(1 / self.index, 0.5)

    def __str__(self) -> str:
        text = f"tail={self.index:.12g}"
        return text if self.side == "upper" else f"{text},{self.side}"


@dataclass(frozen=True)
class ServiceTail:
    """States that the output is a queue's wait or length, with service times of this tail index.

    Parameters
    ----------
    index : float
        The service times' tail is no heavier than P(S > x) ~ x**-index. It must be above 2. From 4
        on, the rule is that of "ordinary".
    """

    index: float
    side = "upper"

    def __post_init__(self) -> None:
        index = _require_a_mean("a service tail index", self.index, 2, "the wait")
        object.__setattr__(self, "index", index)

    @property
    def h(self) -> float:
        return max(2 / self.index, 0.5)

    def __str__(self) -> str:
        return f"service-tail={self.index:.12g}"


@dataclass(frozen=True)
class Hurst:
    """States that the tails are light, and the memory no longer than this Hurst index says.

    Parameters
    ----------
    index : float
        The error of the mean falls like n**(index - 1). It is at most 0.95. Up to 0.5, the rule is
        that of "ordinary".
    """

    index: float
    side = "both"

    def __post_init__(self) -> None:
        if (index := number("a Hurst index", self.index, above=0)) > LARGEST_H:
            raise InputError(
                f"a Hurst index must be at most {LARGEST_H}; got {index:g}. From 1 on, the output "
                "never settles and has no mean to estimate"
            )
        object.__setattr__(self, "index", index)

    @property
    def h(self) -> float:
        return max(self.index, 0.5)

    def __str__(self) -> str:
        return f"hurst={self.index:.12g}"


Statement = TailIndex | ServiceTail | Hurst


def statement_of(given: object) -> Statement | None:
    """The statement that `assume` gives, as an object or as text.

    None for "ordinary", and for no assumption.
    """
    if isinstance(given, Statement) or given is None:
        return given
    if isinstance(given, str) and given == ORDINARY:
        return None
    form = r"(tail|service[-_]tail|hurst)=(\d*\.?\d+(?:e[-+]?\d+)?)(?:,(upper|lower|both))?"
    found = re.fullmatch(form, given.replace(" ", "")) if isinstance(given, str) else None
    if not found or (found[3] and found[1] != "tail"):
        raise InputError(
            'assume must be "ordinary", TailIndex(1.5), ServiceTail(2.5) or Hurst(0.8). As text '
            f"those are tail=1.5 (or tail=1.5,lower or tail=1.5,both), service-tail=2.5 and "
            f"hurst=0.8; got {show(given)}"
        )
    if found[1] == "tail":
        return TailIndex(float(found[2]), found[3] or "upper")
    return (Hurst if found[1] == "hurst" else ServiceTail)(float(found[2]))


def hard_statement(given: object) -> Statement | None:
    """The statement that `assume` gives, if it implies a slower rate than the classical one."""
    return found if (found := statement_of(given)) and found.h > 0.5 else None


def is_ordinary(given: object) -> bool:
    return given is not None and not hard_statement(given)
