"""Independent draws."""

import math
from typing import Any

import numpy as np

from .._utils import checks
from .._utils.batch import Array
from .._utils.checks import number
from .._utils.errors import InputError
from ..sources.base import Source
from ..sources.draws import Draw, Draws, describe, is_described, sampler


def _model(label: str, mean: float, draw: Draw) -> Draws:
    return Draws(draw=draw, label=label, label_is_complete=True, mean=mean)


def _tail_index(name: str, value: float) -> float:
    return number(f"{name} (at 1 or below there is no mean)", value, above=1)


def normal(loc: float = 0.0, scale: float = 1.0) -> Source:
    """Normal draws."""
    loc, scale = number("loc", loc), number("scale", scale, above=0)
    return _model(f"normal({loc}, {scale})", loc, lambda rng, n: rng.normal(loc, scale, n))


def exponential(scale: float = 1.0) -> Source:
    """Exponential draws with mean `scale`."""
    scale = number("scale", scale, above=0)
    return _model(f"exponential({scale})", scale, lambda rng, n: rng.exponential(scale, n))


def bernoulli(p: float = 0.001) -> Source:
    """1 with probability `p`, else 0."""
    p = number("p", p, 0, 1)
    return _model(f"bernoulli({p})", p, lambda rng, n: rng.random(n) < p)


def lognormal(mu: float = 0.0, sigma: float = 2.0) -> Source:
    """The exponential of normal draws."""
    mu, sigma = number("mu", mu, -100, 100), number("sigma", sigma, 0, 20)
    mean = math.exp(mu + sigma**2 / 2)
    return _model(
        f"lognormal({mu}, {sigma})", mean, lambda rng, n: np.exp(rng.normal(mu, sigma, n))
    )


def pareto(alpha: float = 1.5) -> Source:
    """Pareto draws with minimum 1. The variance is infinite for `alpha` up to 2."""
    alpha = _tail_index("alpha", alpha)
    mean = alpha / (alpha - 1)
    return _model(f"pareto({alpha})", mean, lambda rng, n: np.exp(rng.exponential(1 / alpha, n)))


def student_t(df: float = 1.5) -> Source:
    """Student t draws. The variance is infinite for `df` up to 2."""
    df = _tail_index("df", df)
    return _model(f"student_t({df})", 0.0, lambda rng, n: rng.standard_t(df, n))


def stable(alpha: float = 1.5, beta: float = 0.0) -> Source:
    """Stable draws with mean 0, scale 1 and skewness `beta`."""
    alpha, beta = _tail_index("alpha", alpha), number("beta", beta)
    if alpha > 2 or abs(beta) > 1:
        raise InputError(f"a stable law needs alpha <= 2 and -1 <= beta <= 1; got {alpha}, {beta}")
    skew = beta * math.tan(math.pi * alpha / 2)

    def draw(rng: np.random.Generator, n: int) -> Array:
        # The method of Chambers, Mallows and Stuck; SciPy's takes seconds to load.
        u, v = rng.random((n, 2)).T
        angle, wait = math.pi * (u - 0.5), -np.log1p(-v)
        turned = alpha * angle + math.atan(skew)
        size = (1 + skew**2) ** (0.5 / alpha) * np.sin(turned) / np.cos(angle) ** (1 / alpha)
        return size * (wait / np.cos(angle - turned)) ** (1 - 1 / alpha)

    return _model(f"stable({alpha}, {beta})", 0.0, draw)


def distribution(
    name: Any = "expon", shapes: Any = (), loc: float = 0.0, scale: float = 1.0
) -> Source:
    """Any SciPy distribution with a finite mean: a frozen one, or a name in scipy.stats."""
    frozen = name
    if isinstance(name, str):
        import scipy.stats

        family = getattr(scipy.stats, name, None)
        if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
            raise InputError(f"scipy.stats has no distribution {checks.show(name)}")
        shapes = [number("a shape", x) for x in (shapes if np.iterable(shapes) else [shapes])]
        if len(shapes) != family.numargs:
            raise InputError(f"{name} takes the shapes ({family.shapes or ''}); got {shapes}")
        scaled = {} if scale == 1 else {"scale": number("scale", scale, above=0)}
        if scaled and isinstance(family, scipy.stats.rv_discrete):
            raise InputError(f"{name} is discrete and takes no scale")
        frozen = family(*shapes, loc=number("loc", loc), **scaled)
    draw = sampler(frozen)
    if not (hasattr(frozen, "mean") and np.isfinite(mean := frozen.mean())):
        raise InputError(f"{describe(frozen)} has no finite mean; check its parameters")
    return Draws(
        draw=draw, label=describe(frozen), label_is_complete=is_described(frozen), mean=float(mean)
    )


def noise_of(noise: Any, alpha: float) -> Draws:
    """The noise of a dependent model: a name, one of the models above or a SciPy distribution."""
    if isinstance(noise, str):
        heavy = {"pareto": pareto, "stable": stable, "student_t": student_t}
        checks.choice("noise", noise, [*heavy, "normal", "exponential"])
        light = normal if noise == "normal" else exponential
        noise = heavy[noise](alpha) if noise in heavy else light()
    elif not isinstance(noise, Source):
        noise = distribution(noise)
    if not isinstance(noise, Draws) or noise.mean is None:
        raise InputError("noise must be a model of independent draws, with a known mean")
    return noise
