"""A Z2 whose increments come from the simulator (section 5.2)."""

from dataclasses import dataclass

from .._utils.batch import Array, Indices
from .base import BuiltIn
from .running import Running


@dataclass(frozen=True)
class Supplied(BuiltIn):
    """Z2 is the sum of the increments that a path with `supplies_z2=True` yields."""

    name = "supplied"

    def on_blocks(self, means: Array, block: int) -> Array:
        return means / [[1], [block]]

    def z2(self, runs: Running, at: Indices) -> Array:
        return runs.total("z2", runs.x[1].copy())[:, at]  # Equation (pa_var).
