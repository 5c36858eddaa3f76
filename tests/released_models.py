"""The models behind some fixtures. Their fingerprints are in those files, so do not edit them."""

import random

import stopwise
from stopwise import Quantile, models


def rare(rng):
    return float(rng.random() < 0.001)


def unrepeatable(rng):
    return random.random() + Quantile(0.5).p


def calls_stopwise(rng):
    return rng.normal() + Quantile(0.5).p


SOURCES = {x.__name__: stopwise.replications(x) for x in (rare, unrepeatable, calls_stopwise)}


def system(shift):
    return stopwise.replications(lambda rng: rng.normal(shift, 1 + shift))


def select(**options):
    return stopwise.select({x: system(x) for x in (0, 0.2)}, goal="min", tolerance=0.1, **options)


def sweep(**options):
    """Its points are known by the fingerprints of stopwise's own functions."""
    grid = {"queue": [models.mm1, models.mg1]}
    return stopwise.sweep(lambda queue: queue(0.3), grid, width=0.2, **options)
