"""Sources made of other sources: sections, a difference and a ratio."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils import stored
from .._utils.batch import NOTHING, Array, Batch, Names, conform
from .._utils.checks import listing, show
from .._utils.errors import InputError
from .._utils.stored import State
from .base import Cursor, Source
from .draws import Independent
from .seeds import SECTION, SYSTEM, Seeds
from .steady_state import OnTheClock

Merge = Callable[[list[Batch], int], Batch]
Key = tuple[int, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Lockstep(Source):
    """Members that are read side by side, each with the stream that its key names."""

    members: tuple[tuple[Source, Key], ...]
    merge: Merge

    def open(self, seeds: Seeds) -> "LockstepCursor":
        cursors = [source.open(seeds.child(*key)) for source, key in self.members]
        return LockstepCursor(cursors, self.merge)


class LockstepCursor(Cursor):
    def __init__(self, cursors: list[Cursor], merge: Merge) -> None:
        super().__init__()
        self.cursors, self.merge, self.positions = cursors, merge, cursors[0].positions

    def produce(self, want: int, most: int) -> Batch | None:
        for cursor in self.cursors:
            made = cursor.made
            if not cursor.fill(want, most):
                return None
            if cursor.made > made and len(self.cursors) > 1:
                cursor.detach()
        self.divisible = all(cursor.divisible for cursor in self.cursors)
        size = min(want, *(len(cursor.spare) for cursor in self.cursors))
        if not size:
            return NOTHING
        batch = self.merge([cursor.spare[:size] for cursor in self.cursors], self.made)
        for cursor in self.cursors:
            cursor.spare = cursor.spare[size:]
        return batch

    @property
    def unread(self) -> int:
        return sum(cursor.unread for cursor in self.cursors)

    @property
    def replayed(self) -> int:
        return sum(cursor.replayed for cursor in self.cursors)

    def forget_tasks(self) -> None:
        for cursor in self.cursors:
            cursor.forget_tasks()

    def save(self) -> State:
        return super().save() | {"members": [cursor.save() for cursor in self.cursors]}

    def restore(self, state: State) -> None:
        super().restore(state)
        for cursor, saved in zip(self.cursors, state["members"], strict=True):
            cursor.restore(saved)
            stored.expect(cursor.given == self.made, "the members are not in step")
        self.divisible = all(cursor.divisible for cursor in self.cursors)

    def close(self) -> None:
        for cursor in self.cursors:
            cursor.close()


@dataclass(frozen=True, kw_only=True, repr=False)
class IndependentLockstep(Independent):
    """The same for independent members whose chunks line up, which workers can then share."""

    members: tuple[tuple[Independent, Key], ...]
    merge: Merge

    def take(self, seeds: Seeds, start: int, size: int) -> Batch:
        order, batches = list(range(len(self.members))), [NOTHING] * len(self.members)
        if self.timed:  # Else whatever favours the first of a pair would favour one system.
            seeds.child(SYSTEM, 0, start).generator().shuffle(order)
        for index in order:
            source, key = self.members[index]
            batch = source.take(seeds.child(*key), start, size)
            batches[index] = Batch(batch.names, batch.data.copy())  # Members may share a buffer.
        return self.merge(batches, start)


def _combine(
    members: Sequence[tuple[Source, Key]], merge: Merge, label: str, **more: Any
) -> Source:
    sources = [source for source, _ in members]
    if any(source.has_clock for source in sources):
        return _on_one_clock(members, label, more)
    shared: dict[str, Any] = {
        "members": tuple(members),
        "merge": merge,
        "label": label,
        "label_is_complete": all(source.label_is_complete for source in sources),
        "independent": all(source.independent for source in sources),
        "seeded": all(source.seeded and not key for source, key in members),
        "is_curve": any(source.is_curve for source in sources),
        "gaps": any(source.gaps for source in sources),
        "timed": any(source.timed for source in sources),
        "stationary": all(source.stationary for source in sources),
        "default_budget": min(source.default_budget for source in sources),
    }
    kinds = {source.chunked if isinstance(source, Independent) else None for source in sources}
    if kinds in ({True}, {False}):
        return IndependentLockstep(chunked=kinds == {True}, **shared, **more)
    return Lockstep(**shared, **more)


def _on_one_clock(
    members: Sequence[tuple[Source, Key]], label: str, more: dict[str, Any]
) -> Source:
    """The runs of all these event simulations as one source, system by system."""
    streams: list[tuple[Source, Key]] = []
    for source, key in members:
        if not isinstance(source, OnTheClock):
            raise InputError(
                "a steady_state model can be compared only with another, since they are paired by "
                "simulated time"
            )
        streams += [(stream, key + own_key) for stream, own_key in source.members]
    declared = (name for source, _ in members for name in source.outputs or ())
    are_declared = all(source.outputs for source, _ in members)
    outputs = tuple(dict.fromkeys(declared)) if are_declared else None
    return OnTheClock(members=tuple(streams), label=label, outputs=outputs, **more)


def as_simulated(source: Source) -> Source:
    """The source of what the user's simulator gives, before any windows are cut from it."""
    if isinstance(source, OnTheClock):
        return _combine(source.members, _stack, source.label)
    return source


def _values(batches: list[Batch], position: int) -> list[Array]:
    return [conform(batch, batches[0].names, position).data[:, :1] for batch in batches]


def _stack(batches: list[Batch], position: int) -> Batch:
    return Batch(batches[0].names, np.concatenate(_values(batches, position), axis=1))


def _subtract(batches: list[Batch], position: int) -> Batch:
    a, b = _values(batches, position)
    is_rounding = np.abs(a - b) <= 4 * np.spacing(np.abs(a))
    return Batch(batches[0].names, np.where(is_rounding, 0.0, a - b))


def with_both(batches: list[Batch], position: int) -> Batch:
    a, b = _values(batches, position)
    return Batch(batches[0].names, np.concatenate([a - b, a, b], axis=1))


def as_share(batches: list[Batch], position: int) -> Batch:
    a, b = _values(batches, position)
    return Batch(batches[0].names, np.concatenate([a - b, b, a, b], axis=1))


def sections(source: Source, number: int) -> Source:
    """Independent copies of a source, as the parts of each output."""
    if isinstance(source, OnTheClock):
        copies = (
            (stream, (SECTION, copy, *key))
            for stream, key in source.members
            for copy in range(number)
        )
        return dataclasses.replace(source, members=tuple(copies))
    return _combine([(source, (SECTION, i)) for i in range(number)], _stack, source.label)


def together(sources: Sequence[Source]) -> Source:
    """Sources on the same streams, as the parts of each output."""
    return _combine([(source, ()) for source in sources], _stack, "systems")


def values_only(source: Source) -> Source:
    """A source without the Z2 that it supplies."""
    return _combine([(source, ())], _stack, source.label) if source.supplies_z2 else source


def difference(a: Source, b: Source, common: bool, relative: bool) -> Source:
    members = [(a, ()), (b, () if common else (SYSTEM, 1))]
    label = f"{a.label} - {b.label}" + ("" if common else ", on separate streams")
    if relative:
        return _combine(members, as_share, f"{label}, relative", pair="relative", is_ratio=True)
    return _combine(members, with_both, label, pair="difference")


def difference_only(source: Source) -> Source:
    assert isinstance(source, Lockstep | IndependentLockstep)
    return dataclasses.replace(source, merge=_subtract, pair=None)


@dataclass(frozen=True)
class _Pair:
    wanted: Names

    def __call__(self, batches: list[Batch], position: int) -> Batch:
        names = batches[0].names or ()
        wanted = self.wanted or names
        if len(wanted) != 2 or not set(wanted) <= set(names):
            raise InputError(
                "a ratio needs two of the source's outputs as its numerator and denominator; the "
                f"source gives {listing(names) or 'one unnamed output'}"
                + (f", not {show(self.wanted)}" if self.wanted else "")
            )
        return Batch(None, batches[0].data[[names.index(name) for name in wanted], 0][None])


def quotient(source: Source, numerator: str | None, denominator: str | None) -> Source:
    """One output whose two parts are a numerator and a denominator."""
    if source.has_clock:
        raise InputError(
            "for a ratio of two outputs of a steady_state model, use run with "
            "statistic=stopwise.FunctionOfMeans(lambda a, b: a / b)"
        )
    wanted = None
    if numerator is not None and denominator is not None:
        wanted = (str(numerator), str(denominator))
    elif numerator is not None or denominator is not None:
        raise InputError("name both the numerator and the denominator, or neither")
    elif source.outputs is None:
        source = dataclasses.replace(source, outputs=("numerator", "denominator"))
    label = f"ratio {'/'.join(wanted or ())} of {source.label}"
    return _combine([(source, ())], _Pair(wanted), label, is_ratio=True)
