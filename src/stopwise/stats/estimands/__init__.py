"""What is estimated. Each is reduced to the mean of a series, which is all that a rule knows."""

from .base import Estimand, statistics_of
from .function import FunctionOfMeans
from .mean import Mean
from .ratio import Ratio
from .spread import StandardDeviation, Variance
from .tails import ExpectedShortfall, Quantile

__all__ = [
    "Estimand",
    "ExpectedShortfall",
    "FunctionOfMeans",
    "Mean",
    "Quantile",
    "Ratio",
    "StandardDeviation",
    "Variance",
    "statistics_of",
]
