"""Values that are handed in: plain, with weights, with times, or as chains."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._utils import stored
from .._utils.batch import Batch, Names, conform
from .._utils.errors import InputError
from .._utils.stored import State
from .chains import chain_titles, has_chains, to_chains
from .values import names_of, to_batch
from .weights import StepFunction, divided, weighted

_KINDS = {
    "plain": "with neither weights nor times",
    "weights": "with weights",
    "times": "with times",
    "denominators": "with denominators",
    "chains": "as chains",
}


class Intake:
    """The first values fix the kind and the outputs. Bad values leave it as it was."""

    gaps = False

    def __init__(
        self,
        chains: bool = False,
        outputs: str | Iterable[str] | None = None,
        nan_policy: str = "raise",
    ) -> None:
        self.chains, self.outputs, self.gaps = bool(chains), names_of(outputs), nan_policy == "omit"
        self.kind: str | None = None
        self.names: Names = None
        self.titles: list[str] = []
        self.binary: list[bool] = []
        """For each weighted output, whether its values have all been 0 or 1."""
        self._steps = StepFunction()

    @property
    def is_ratio(self) -> bool:
        return self.kind in ("weights", "times", "denominators")

    def batch(
        self, values: Any, position: int, weights: Any = None, times: Any = None, per: Any = None
    ) -> Batch:
        chains = self.chains or has_chains(values)
        is_given = {
            "weights": weights is not None,
            "times": times is not None,
            "chains": chains,
            "denominators": per is not None,
        }
        kind = self._kind_of(is_given, position)
        if isinstance(values, Batch):
            plain = values
        elif chains:
            plain = to_chains(values, position, self.outputs)
        else:
            plain = to_batch(values, position, self.outputs, self.gaps)
        if not len(plain):
            return plain
        batch = plain = conform(plain, self.names, position) if self.kind else plain
        if chains and self.titles and len(self.titles) != batch.data.shape[1]:
            raise InputError(
                f"from index {position} on there are {batch.data.shape[1]} chains, where there "
                f"were {len(self.titles)}; index the values by chain and then by draw"
            )
        if weights is not None:
            batch = weighted(plain, weights, position)
        elif per is not None:
            batch = divided(plain, per, position)
        elif times is not None:
            batch = self._steps.steps(plain, times, position)
        if not self.kind:
            self.kind, self.names, self.binary = kind, plain.names, [True] * len(plain.data)
            self.titles = chain_titles(values, batch.data.shape[1]) if chains else []
        if self.is_ratio:
            now = ((plain.data == 0) | (plain.data == 1)).all(axis=(1, 2))
            now &= per is None and bool((batch.data[0, 1] >= 0).all())
            self.binary = np.logical_and(self.binary, now).tolist()
        return batch

    def _kind_of(self, is_given: dict[str, bool], position: int) -> str:
        """The one way in which these values come. It must be that of the earlier values."""
        kinds = [kind for kind, present in is_given.items() if present] or ["plain"]
        if len(kinds) > 1:
            raise InputError(f"{' and '.join(kinds)} do not go together; give one of them")
        if self.kind not in (None, kinds[0]):
            raise InputError(
                f"the values from index {position} on come {_KINDS[kinds[0]]}, but the earlier "
                f"ones came {_KINDS[str(self.kind)]}; give them in one way throughout"
            )
        return kinds[0]

    def copy(self) -> "Intake":
        twin = copy.copy(self)
        twin._steps = copy.copy(self._steps)
        return twin

    def new_run(self) -> None:
        """The next times are those of another run."""
        self._steps = StepFunction()

    def save(self) -> State:
        keys = ("chains", "outputs", "kind", "names", "titles", "binary")
        return {key: getattr(self, key) for key in keys} | {"held": self._steps.held}

    @classmethod
    def restore(cls, state: State, nan_policy: str) -> "Intake":
        intake = cls(state["chains"], stored.names(state["outputs"]), nan_policy)
        intake.kind, intake.names = state["kind"], stored.names(state["names"])
        intake.titles, intake.binary = list(map(str, state["titles"])), list(state["binary"])
        outputs = len(intake.names or [None])
        stored.expect(intake.kind in (None, *_KINDS), "the kind of values is unknown")
        stored.expect(not intake.kind or len(intake.binary) == outputs, "the outputs do not match")
        intake._steps.restore(state["held"], outputs)
        return intake
