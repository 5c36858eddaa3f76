"""Scalings: the processes Z2 whose square root has the size of the error in Z1."""

from .base import Scaling
from .batch_means import BatchMeans
from .overlapping_batch_means import OverlappingBatchMeans
from .random_scaling import RandomScaling
from .sectioning import Sectioning
from .sum_of_squares import SumOfSquares
from .supplied import Supplied

__all__ = [
    "BatchMeans",
    "OverlappingBatchMeans",
    "RandomScaling",
    "Scaling",
    "Sectioning",
    "SumOfSquares",
    "Supplied",
]
