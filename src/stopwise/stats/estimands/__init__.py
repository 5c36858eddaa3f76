"""What is estimated. Each is reduced to the mean of a series, which is all that a rule knows."""

from .base import Estimand, statistics_of
from .differences import FunctionOfDifferences
from .function import FunctionOfMeans
from .quantiles import ExpectedShortfall, Quantile
from .ratio import Ratio
from .spread import StandardDeviation, Variance
from .statistic import Mean

__all__ = [
    "Estimand",
    "ExpectedShortfall",
    "FunctionOfDifferences",
    "FunctionOfMeans",
    "Mean",
    "Quantile",
    "Ratio",
    "StandardDeviation",
    "Variance",
    "statistics_of",
]
