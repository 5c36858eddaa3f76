"""Models of every kind, for the tests of sweeps. Workers get them by value."""

import dataclasses
import os
import sys

import cloudpickle
import numpy as np

import stopwise
from stopwise import models

cloudpickle.register_pickle_by_value(sys.modules[__name__])


def draws(scale):
    return stopwise.iid(lambda rng, n: rng.exponential(scale, n))


def replications(scale):
    return stopwise.replications(lambda rng: rng.exponential(scale))


def outputs(scale):
    return stopwise.iid(lambda rng, n: {"a": rng.normal(9, scale, n), "b": rng.random(n)})


def generator(scale):
    def values(rng):
        x = 0.0
        while True:
            x = 0.5 * x + rng.normal(1, scale)
            yield x

    return stopwise.path(values)


_BUFFER = np.empty(700)


def arrays(scale):
    def values(rng):
        while True:
            _BUFFER[:] = rng.exponential(scale, len(_BUFFER))
            yield _BUFFER

    return stopwise.path(values)


def awaited(scale):
    async def call(rng):
        return rng.exponential(scale)

    return stopwise.replications(call)


KINDS = {
    "draws": (draws, {"width": 0.03}),
    "replications": (replications, {"width": 0.9}),
    "outputs": (outputs, {"width": 0.1}),
    "generator": (generator, {"width": 0.5}),
    "one buffer": (arrays, {"width": 0.1, "warmup": 1000}),
    "built-in": (lambda scale: models.mm1(0.2 * scale), {"width": 0.3}),
    "quantile": (draws, {"width": 0.2, "statistic": stopwise.Quantile(0.9)}),
    "sections": (generator, {"width": 0.2, "scaling": "sectioning(3)"}),
    "local runs": (draws, {"width": 0.2, "local_runs": "independent"}),
    "coroutines": (awaited, {"width": 1.5}),
    "algorithm 1": (replications, {"width": 0.9, "method": stopwise.Algorithm1(0.75, 70, 2)}),
}


def flawed(fault):
    if fault == "unbuilt":
        raise ZeroDivisionError("no nurses")
    if fault == "climbs":
        return stopwise.path(lambda rng: (k + rng.normal(size=64) for k in range(10**9)))
    if fault == "zero":
        return stopwise.path(lambda rng: (rng.normal(size=4096) for _ in range(10**9)))

    def replication(rng):
        value = rng.random()
        if value < 0.02 and fault == "dies":
            os._exit(1)
        if value < 0.02 and fault in ("crashes", "nan"):
            return {"nan": float("nan")}[fault]
        return 1.0 if fault == "constant" else value

    return stopwise.replications(replication)


def settled(results):
    """All but `n_total`, which counts what the workers of sections have run ahead."""
    return [
        dataclasses.replace(x, n_total=0) if getattr(x, "scaling", "")[:4] == "sect" else x
        for x in results
    ]
