"""Stochastic approximation with averaging (section 5.2). Z2 is the sum of squared gradients."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils.batch import Array
from .._utils.checks import number, show
from .._utils.errors import InputError
from ..sources.base import Source, label_of
from ..sources.draws import Draws
from ..sources.path import Path, Stepper
from ..sources.values import column
from .independent import noise_of
from .recurrence import recurrence

Moved = tuple[Array, Array]


class _Descent(Stepper):
    """`move(theta, step sizes, rng)` gives the iterates and the squared gradients."""

    def __init__(
        self,
        move: Callable[..., Moved],
        start: Any,
        step: float,
        decay: float,
        rng: np.random.Generator,
    ) -> None:
        self.move, self.step, self.decay, self.rng = move, step, decay, rng
        self.state = (0, start)

    def take(self, n: int) -> tuple[Array, Array]:
        done, theta = self.state
        sizes = self.step * np.arange(done + 1.0, done + n + 1) ** -self.decay
        thetas, squares = self.move(theta, sizes, self.rng)
        self.state = (done + n, thetas[-1].copy())
        return thetas, squares


def _move_linear(
    noise: Draws, slope: float, root: float, theta: float, sizes: Array, rng: np.random.Generator
) -> Moved:
    centred = np.asarray(noise.draw(rng, len(sizes)), dtype=float) - (noise.mean or 0.0)
    # Equations (sgd_linear) and (pa_var), about the root.
    errors = recurrence(1 - slope * sizes, -sizes * centred, theta - root)
    gradients = slope * np.append(theta - root, errors[:-1]) + centred
    return errors + root, gradients * gradients


def stochastic_approximation(
    slope: float = 1.0,
    root: float = 1.0,
    step: float = 0.5,
    decay: float = 0.7,
    start: float = 0.0,
    noise: Any = "pareto",
    alpha: float = 1.5,
) -> Source:
    """Averaged iterates for the gradient slope * (theta - root) plus centred noise."""
    slope, root = number("slope", slope, above=0), number("root", root)
    step = number("step (step * slope must be below 1)", step, 0, 1 / slope)
    draws, start = noise_of(noise, alpha), number("start", start)
    heavy = isinstance(noise, str) and noise not in ("normal", "exponential")
    decay = number("decay", decay, max(1 / alpha, 0.5) if heavy else 0.5, 1)
    move = functools.partial(_move_linear, draws, slope, root)
    return Path(
        start=functools.partial(_Descent, move, start, step, decay),
        label=f"stochastic_approximation({slope}, {root}, {step}, {decay}, {start}, {draws.label})",
        label_is_complete=draws.label_is_complete,
        mean=root,
        stationary=False,
        supplies_z2=True,
    )


def _descend(gradient: Any, theta: Array, sizes: Array, rng: np.random.Generator) -> Moved:
    thetas, squares = np.empty((len(sizes), len(theta))), np.empty(len(sizes))
    for i in range(len(sizes)):
        slope = np.asarray(gradient(theta, rng))
        if slope.shape != theta.shape:
            raise InputError("the gradient must have one entry for each entry of start")
        theta = theta - sizes[i] * slope
        thetas[i], squares[i] = theta, (slope * slope).sum()
    return thetas, squares


@functools.cache
def _compiled_descend() -> Callable[..., Moved]:
    import numba

    return numba.njit(_descend)


def _move(gradient: Any, *arguments: Any) -> Moved:
    return (_compiled_descend() if hasattr(gradient, "py_func") else _descend)(gradient, *arguments)


def stochastic_gradient(
    gradient: Callable[[Array, np.random.Generator], Any],
    start: Any,
    step: float = 0.5,
    decay: float = 0.7,
) -> Source:
    """Averaged iterates for your own `gradient(theta, rng)`, with step sizes step * n**-decay.

    The outputs are "theta[0]", "theta[1]" and so on; their means are the root of the expected
    gradient. The loop is compiled if `gradient` is a Numba function. The paper proves the linear,
    one-dimensional case only.
    """
    if not callable(gradient):
        raise InputError(f"gradient must be a function gradient(theta, rng); got {show(gradient)}")
    theta = column(start, 0, "start").copy()
    step, decay = number("step", step, above=0), number("decay", decay, 0.5, 1)
    return Path(
        start=functools.partial(_Descent, functools.partial(_move, gradient), theta, step, decay),
        label=label_of(gradient),
        outputs=tuple(f"theta[{i}]" for i in range(len(theta))),
        stationary=False,
        supplies_z2=True,
    )
