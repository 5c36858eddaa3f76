"""Time-averaged sectioning (section 4.2)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .._utils.checks import count
from .base import BuiltIn
from .running import Running


def _summed(parts: Array) -> Array:
    """The sum of the parts, in an order that does not depend on the number of steps."""
    return sum(parts[1:], parts[0])


@dataclass(frozen=True)
class Sectioning(BuiltIn):
    """Run `sections` independent copies. Z2 is the variance of their sums, averaged over time.

    This is the way to spread a path over several workers.
    """

    sections: int = 10

    def __post_init__(self) -> None:
        object.__setattr__(self, "sections", count("sections", self.sections, least=2))

    @property
    def name(self) -> str:
        return f"sectioning({self.sections})"

    def z2(self, runs: Running, at: Indices) -> Array:
        # The sectioning theorem, from each section's Z1 less the mean Z1 of all sections.
        gaps = runs.x - runs.x[0]
        apart = runs.total("apart", gaps - _summed(gaps) / self.sections)
        return (runs.total("z2", _summed(apart * apart) / (self.sections - 1)) / runs.t)[:, at]
