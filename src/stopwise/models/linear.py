"""Moving averages with geometric weights (section 5.1)."""

import functools
import math
from typing import Any

import numpy as np

from .._utils.batch import Array
from .._utils.checks import count, number
from ..sources.base import Source
from ..sources.draws import Draw
from ..sources.path import Path, Stepper
from .independent import noise_of
from .recurrence import recurrence


class _MovingAverage(Stepper):
    def __init__(
        self, draw: Draw, phi: float, p: float, start: float | None, rng: np.random.Generator
    ) -> None:
        self.draw, self.phi, self.rng = draw, phi, rng
        memory = math.ceil(math.log(1e-12) / math.log(abs(phi))) if phi else 1
        # The last p + 1 noises, which leave the sum in turn. None if they no longer weigh.
        self.recent = np.zeros(int(p) + 1) if p < memory else None
        self.state = start or 0.0
        if start is None:
            for done in range(0, total := int(min(p, memory)), 65536):
                self.take(min(total - done, 65536))

    def take(self, n: int) -> Array:
        noise = np.asarray(self.draw(self.rng, n), dtype=float)
        if self.recent is not None:
            both = np.concatenate([self.recent, noise])
            noise, self.recent = noise - self.phi ** len(self.recent) * both[:n], both[n:]
        values = recurrence(np.array([self.phi]), noise, self.state)
        self.state = float(values[-1])
        return values

    def get_state(self) -> Any:
        return self.state, self.recent

    def set_state(self, state: Any) -> None:
        self.state, self.recent = state


def _model(phi: float, p: float, noise: Any, alpha: float, start: float | None) -> Source:
    phi, draws = number("phi", phi, -1, 1), noise_of(noise, alpha)
    weight = (1 - (0.0 if math.isinf(p) else phi ** (p + 1))) / (1 - phi)
    return Path(
        start=functools.partial(_MovingAverage, draws.draw, phi, p, start),
        label=f"moving_average(phi={phi}, p={p}, noise={draws.label}, start={start})",
        label_is_complete=draws.label_is_complete,
        mean=(draws.mean or 0.0) * weight,
    )


def moving_average(
    phi: float = 0.5, p: float = math.inf, noise: Any = "pareto", alpha: float = 1.5
) -> Source:
    """MA(p), started in steady state: the sum of phi**i times the noise i steps ago, to i = p."""
    return _model(phi, p if p == math.inf else count("p", p, least=0), noise, alpha, None)


def ar1(
    phi: float = 0.9, noise: Any = "normal", alpha: float = 1.5, start: float | None = None
) -> Source:
    """AR(1), which is MA(infinity), in steady state or from the value `start`."""
    return _model(phi, math.inf, noise, alpha, None if start is None else number("start", start))
