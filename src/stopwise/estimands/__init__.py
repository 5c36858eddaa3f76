"""What is estimated. Each is reduced to the mean of a series, which is all that a rule knows."""

from .base import Estimand
from .mean import Mean
from .ratio import Ratio

__all__ = ["Estimand", "Mean", "Ratio"]
