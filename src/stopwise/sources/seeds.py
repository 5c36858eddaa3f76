"""Random streams, addressed by what they are for and never by when they are needed."""

import numbers
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._utils.checks import count, show
from .._utils.errors import InputError

MAIN, LOCAL, SECTION, STUDY, SYSTEM = range(5)
Rng: TypeAlias = (
    "int | np.integer | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator"
    " | np.random.Generator | np.random.RandomState | None"
)


def seed_of(rng: Any) -> int:
    """The one integer that repeats a run, from anything that SciPy accepts as `rng`."""
    if rng is None:
        return secrets.randbits(48)
    if isinstance(rng, numbers.Integral):
        return count("rng (the seed)", rng, least=0)
    try:
        if isinstance(rng, np.random.RandomState):
            return int(rng.randint(2**48, dtype=np.int64))
        return int(np.random.default_rng(rng).integers(2**48))
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be None, a whole number, a SeedSequence or a Generator; got {show(rng)}"
        ) from None


@dataclass(frozen=True)
class Seeds:
    """A node of the tree that `SeedSequence.spawn` grows from a seed.

    `Seeds(s).child(i)` is `SeedSequence(s).spawn(i + 1)[i]`, reached without making its siblings.
    """

    seed: int
    key: tuple[int, ...] = ()

    def child(self, *key: int) -> "Seeds":
        return Seeds(self.seed, self.key + key)

    def generator(self) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.seed, spawn_key=self.key)
        return np.random.Generator(np.random.PCG64(sequence))

    def spelt(self) -> str:
        """`generator()` as code that a user can run."""
        sequence = f"numpy.random.SeedSequence({self.seed}, spawn_key={self.key})"
        return f"numpy.random.default_rng({sequence})"

    def origin(self, kind: str, index: int) -> str:
        """Where a value comes from, and what repeats it. `kind` is a `Source.randomness`."""
        if kind == "path":
            return f"the path that starts from rng={self.spelt()}"
        if kind == "seed":
            return f"the replication at index {index}, with seed {self.distinct(index)}"
        what = "the replication at" if kind == "rng" else "the draws from"
        return f"{what} index {index}, with rng={self.child(index).spelt()}"

    def distinct(self, index: int) -> int:
        """A scattered integer in [1, 2**31 - 2], different for each index below 2**31 - 2."""
        keys = np.random.SeedSequence(self.seed, spawn_key=self.key).generate_state(4).tolist()
        x = index + 1
        while True:  # Each step permutes 31 bits; repeating it skips the two excluded values.
            for key in keys:
                x = ((x ^ key) * 0x2C1B3C6D) & 0x7FFFFFFF
                x ^= x >> 15
            if 0 < x < 0x7FFFFFFF:
                return x
