"""Whether a simulator is the one that a checkpoint was made from, by what it gives."""

import functools
import platform
import re
import time

import numpy as np

from .._utils import stored
from .._utils.batch import NOTHING, Array, Batch, Names
from .._utils.checks import printable, show
from .._utils.fingerprint import fingerprint
from .._utils.stored import State
from ..sources.base import NoExtraCalls, Source, extra_calls
from ..sources.combined import as_simulated
from ..sources.seeds import Seeds
from ..storage.contents import CheckpointFormat

MOST_OBSERVATIONS, MOST_NUMBERS = 1024, 2**14
"""How much of a run's opening is kept."""
SECONDS = 2.0
"""After this long, no more of it is simulated again than the fewest observations."""

MARK = "2:"
"""The prefix of a saved fingerprint that leaves stopwise's own code out.

Those of version 0.1 lack it.
"""
_UNCHECKED = "so stopwise cannot tell whether it is the model that the checkpoint was made from"


class ModelCheck:
    """What a checkpoint keeps of a simulator: its label, its fingerprint and its first values."""

    def __init__(
        self, source: Source, seeds: Seeds, maker: object = None, digest: str | None = None
    ) -> None:
        """Prepare the check.

        In a sweep it is the source's `maker` that has the fingerprint, which is `digest`.
        """
        self.source, self.seeds, self.maker = source, seeds, source if maker is None else maker
        self.fingerprint = MARK + (fingerprint(source) if digest is None else digest)
        self.opening, self.opened, self.room = np.empty(0), 0, MOST_OBSERVATIONS
        self.chunked = getattr(source, "chunked", True)
        self.fewest = 16 if self.chunked else 3
        self.has_repeated = False
        """Whether the saved first values have been simulated again, and came out the same."""

    def note(self, piece: object) -> None:
        if isinstance(piece, Batch) and len(piece) and self.opened < self.room:
            self.room = min(self.room, max(MOST_NUMBERS // piece.data[..., 0].size, self.fewest))
            first = piece[: max(self.room - self.opened, 0)]
            self.opening = np.append(self.opening, first.data.transpose(2, 0, 1))
            self.opened += len(first)

    def first_values(self, names: Names) -> Batch:
        """The values that are kept, which are those of the outputs with these names."""
        if not self.opened:
            return NOTHING
        by_observation = self.opening.reshape(self.opened, len(names or [None]), -1)
        return Batch(names, by_observation.transpose(1, 2, 0))

    def save(self) -> State:
        return {
            "label": self.source.label,
            "label_is_complete": self.source.label_is_complete,
            "fingerprint": self.fingerprint,
            "opening": self.opening.reshape(self.opened, -1).T if self.opened else self.opening,
            "opened": self.opened,
            "versions": _versions(),
        }

    def restore(self, saved: State, given: int) -> None:
        needed = self.save().keys() - {"versions"}  # Version 0.2 kept none.
        stored.expect(saved.keys() >= needed, "the source is not named")
        stored.expect(isinstance(saved.get("versions", {}), dict), "the versions are not named")
        by_observation = np.ravel(np.transpose(saved["opening"]))
        self.opening = stored.array(by_observation, "the opening values", None, gaps=True)
        self.opened = stored.count(saved["opened"], "the opening", min(given, self.room))
        stored.expect(not len(self.opening) % (self.opened or 1), "the opening is not whole")
        self.room = self.room if self.opened == given else self.opened

    def recognise(self, saved: State, file: CheckpointFormat) -> dict[str, str]:
        """Refuse another model. Changed code passes if it still begins with the same values."""
        is_from_0_1 = not str(saved["fingerprint"]).startswith(MARK)
        digest = fingerprint(self.maker, with_ours=True) if is_from_0_1 else self.fingerprint
        edited = saved["fingerprint"] != digest
        if self._is_known_by_label(saved, file):
            if self.chunked:  # A built-in model. A program's name says less: it may be rebuilt.
                return {}
            edited = False
        if self.source.timed or not self.opened:
            return {}
        try:
            again = self._again(file, self.opened, thorough=edited)
        except NoExtraCalls:
            text = "the simulator's code or data has changed, and an async one gets no extra calls"
            return {"source_changed": f"{text}, {_UNCHECKED}"} if edited else {}
        if not _same(again, self.opening[: again.size]):
            if (edited and not is_from_0_1) or self._repeats(file, again):
                raise file.other_model(_why_the_values_differ(saved))
            text = f"the simulator does not repeat itself from one seed, {_UNCHECKED}"
            return {"source_changed": f"{text}. Draw from the rng or the seed that it is given"}
        self.has_repeated = True
        if edited and not self._is_telling(again):
            has = "may have" if is_from_0_1 else "has"
            text = f"the simulator's code or data {has} changed and its first values are much alike"
            return {"source_changed": f"{text}, {_UNCHECKED}"}
        return {}

    def _is_known_by_label(self, saved: State, file: CheckpointFormat) -> bool:
        """Whether both labels name the model in full. If they do and differ, it is refused."""
        label = self.source.label
        if not (self.source.label_is_complete and saved["label_is_complete"]):
            return False
        if label == saved["label"]:
            return True
        if re.sub("#[0-9a-f]{16}", "", label) == saved["label"]:
            return False  # Checkpoint format 1 left out the digests of parameters.
        raise file.other_model(f"the model was {show(saved['label'])} and is now {show(label)}")

    def _repeats(self, file: CheckpointFormat, rows: Array) -> bool:
        return _same(other := self._again(file, len(rows), True), rows[: len(other)])

    def _is_telling(self, rows: Array) -> bool:
        """Whether another model would hardly give these values too."""
        rows = np.nan_to_num(rows)
        changes = np.count_nonzero((rows[1:] != rows[:-1]).any(axis=1))
        return bool(changes >= 20 or 2 * len(np.unique(rows, axis=0)) > max(len(rows), 2))

    def _again(self, file: CheckpointFormat, most: int, thorough: bool) -> Array:
        """The first observations, a row each. Unless `thorough`, just enough to tell by."""
        cursor, deadline = as_simulated(self.source).open(self.seeds), time.monotonic() + SECONDS
        pieces: list[Array] = []
        try:
            while (done := sum(map(len, pieces))) < most:
                if done >= self.fewest and (
                    time.monotonic() > deadline
                    or (not thorough and self._is_telling(np.concatenate(pieces)))
                ):
                    break
                with extra_calls():
                    batch = cursor.read(min(self.fewest, most - done))
                if batch is None:
                    raise EOFError(f"it ends after {done} values")
                if len(batch):
                    pieces.append(batch.data.transpose(2, 0, 1).reshape(len(batch), -1).copy())
        except NoExtraCalls:
            raise
        except Exception as error:
            cause = printable(f"{type(error).__name__}: {error}")
            raise file.other_model(
                f"the simulator has changed, and fails on values that it gave before ({cause})"
            ) from error
        finally:
            cursor.close()
        return np.concatenate(pieces)


def _same(a: Array, b: Array) -> bool:
    return a.size == b.size and np.allclose(a.ravel(), b.ravel(), 1e-12, 0, equal_nan=True)


@functools.cache
def _versions() -> dict[str, str]:
    """The versions of the software that makes a model's random numbers."""
    import scipy

    return {
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
    }


def may_be_from_another_python(saved: State, digest: str) -> bool:
    """Whether a saved source may have been compiled to other bytecode. `digest` is today's.

    Version 0.2 kept no version of Python. There, the sign is that the model's digest has changed.
    """
    if "versions" not in saved:
        return saved["fingerprint"] != MARK + digest
    minor_version = saved["versions"]["Python"].split(".")[:2]
    return minor_version != _versions()["Python"].split(".")[:2]


def _why_the_values_differ(saved: State) -> str:
    fault = f"no longer gives the values that {printable(saved['label'])} gave from the same seed"
    earlier = saved.get("versions", {})
    upgrades = [
        f"{name} was {printable(str(earlier[name]))} and is now {version}"
        for name, version in _versions().items()
        if earlier.get(name, version) != version
    ]
    if not upgrades:
        return f"the simulator has changed, and {fault}"
    return (
        f"{', '.join(upgrades)}, and the simulator {fault}. Some random streams change between "
        "versions, so that is the cause unless you changed the model"
    )
