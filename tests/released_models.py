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


def day(rng, speed):
    hours = rng.gamma(25, 0.3) / speed
    return {"hours": hours, "cost": 100 * hours + 500 * (hours > 8)}


def late_hours(rng, speed):
    hours = rng.gamma(25, 0.3) / speed
    return hours if hours > 6 else float("nan")


def walk(rng, drift=0.0):
    return rng.normal(drift, 1, 4).cumsum()


def double(x):
    return 2 * x


def half(x):
    return x / 2


def baseline_sweep(**options):
    model = stopwise.replications(day)
    return stopwise.sweep(model, {"speed": [1, 1.1]}, baseline=1, relative_width=0.05, **options)


def curve(**options):
    return stopwise.run(stopwise.curves(walk), width=0.5, **options)


def curve_sweep(**options):
    model = stopwise.curves(walk)
    return stopwise.sweep(model, {"drift": [0, 1]}, baseline=0, width=0.5, **options)


def comparison(**options):
    a, b = (stopwise.iid(lambda rng, n, x=x: rng.exponential(x, n)) for x in (1, 1.5))
    return stopwise.compare(a, b, width=0.015, **options)


def comparison_with_gaps(**options):
    a, b = (stopwise.replications(lambda rng, x=x: late_hours(rng, x)) for x in (1, 1.1))
    return stopwise.compare(a, b, width=0.2, nan_policy="omit", **options)


def sweep_of_functions(**options):
    """Its points are known by the fingerprints of the user's own functions."""
    model = stopwise.replications(lambda rng, f: f(rng.random()))
    return stopwise.sweep(model, {"f": [double, half]}, width=0.1, **options)


def approximation(**options):
    return stopwise.run(models.stochastic_approximation(noise="normal"), width=0.05, **options)
