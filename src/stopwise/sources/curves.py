"""Independent replications that each give a series over time."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._utils.batch import Array, Batch, Names
from .._utils.checks import choice, listing, show
from .._utils.errors import InputError
from .._utils.steps import UNNAMED, step_names
from .base import Source
from .replications import Replications, replications
from .tables import columns_of
from .values import column

MOST_STEPS = 100_000
"""The most steps in all the curves of one replication. That is every hour of eleven years."""

_CLOCKS = ("time", "t")
_IF_RISING = re.compile(
    r"now|clock|step|tick|second|minute|hour|day|week|month|year|(sim[ _]?)?time(stamp|[ _]?step)?"
)


@dataclass(frozen=True)
class CurveReading:
    """How one run's series are read as curves, whether it was simulated or recorded."""

    at: tuple[float, ...] | None
    after_end: str | None
    gaps: bool

    @classmethod
    def of(cls, at: Iterable[float] | None, after_end: str | None, gaps: bool) -> "CurveReading":
        """The reading that the user's options describe."""
        if after_end is not None and at is None:
            raise InputError("after_end needs at=, the times at which to read every run")
        return cls(
            at=None if at is None else _times(at, "at"),
            after_end=after_end and choice("after_end", after_end, ("hold", "omit")),
            gaps=gaps or after_end == "omit",
        )

    def batch(self, run: str, series: Mapping[str, tuple[Any, Any]]) -> Batch:
        """One observation, from each curve's times and values. `run` names it in errors."""
        if not series:
            raise InputError(f"{run} gave no curve; give an array, or a mapping of names to arrays")
        _require_few_steps(sum(_length(self.at or values) for _, values in series.values()))
        read = {
            name: self._read(f"in {run}, the curve {show(name)}", times, values)
            for name, (times, values) in series.items()
        }
        names = step_names(tuple((name, times) for name, (times, _) in read.items()))
        return Batch(names, np.concatenate([x for _, x in read.values()])[:, None, None])

    def _read(self, where: str, given: Any, item: Any) -> tuple[tuple[float, ...], Array]:
        if np.ndim(item) != 1 or not len(item):
            raise InputError(
                f"{where} is {show(item)}, not a series of values. Give one value for each step, "
                "or the pair (times, values), as tuple(zip(*log)) makes from a log of pairs. Name "
                "several curves with a mapping; outputs=[...] picks some of them"
            )
        if given is not None and np.asarray(given).dtype.kind in "MOSU":
            raise InputError(
                f"{where} has times such as {show(np.asarray(given)[0])}. Give them as numbers, "
                "such as the days since the start"
            )
        try:
            values = column(item, 0, gaps=self.gaps)
            times = np.arange(len(values)) if given is None else column(given, 0, "the times")
        except InputError as error:
            raise InputError(f"{where} is not usable: {error}") from None
        if len(times) != len(values) or (given is not None and (np.diff(times) < 0).any()):
            raise InputError(f"{where} needs one time for each value, in rising order")
        if self.at is None:
            if given is not None and not np.diff(times).all():
                raise InputError(f"{where} has two values at one time; give at= to read it")
            return tuple(times.tolist()), values
        at, slack = np.array(self.at), _rounding_of_clock(given, times)
        if at[0] < times[0] - slack:
            raise InputError(
                f"{where} starts at {times[0]:g}, after the first of at=, {at[0]:g}. Record its "
                "value at the start too, or begin at= later"
            )
        found = values[np.searchsorted(times - slack, at, "right") - 1]
        late = at > times[-1] + slack
        are_events = given is not None and np.asarray(given).dtype.kind not in "iu"
        if late.any() and not (self.after_end or are_events):
            raise InputError(
                f"{where} ends at step {times[-1]:g}, before the last of at=, {at[-1]:g}. Give "
                'after_end="hold" to keep its last value, or "omit" to leave the rest out '
                "(--after-end)"
            )
        return self.at, np.where(late, np.nan, found) if self.after_end == "omit" else found


@dataclass(frozen=True, kw_only=True, repr=False)
class Curves(Replications):
    is_curve: bool = True
    at: tuple[float, ...] | None = None
    after_end: str | None = None

    def observed(self, value: Any, index: int) -> Batch:
        reading = CurveReading(self.at, self.after_end, self.gaps)
        series = _series_in(value, self.outputs, index)
        return reading.batch(f"the replication at index {index}", series)


def _length(series: Any) -> int:
    """0 for what is no series, which is refused later with its own message."""
    is_series = isinstance(series, Sized) and getattr(series, "shape", None) != ()
    return len(series) if is_series else 0


def _require_few_steps(steps: int) -> None:
    if steps > MOST_STEPS:
        raise InputError(
            f"curves may have {MOST_STEPS:,} steps in all, and these have more. Read them at fewer "
            "times with at (--at), or take fewer of them with outputs"
        )


def _rounding_of_clock(given: Any, times: np.ndarray) -> float:
    """How far a time may be from the one that was meant, as 2.0000000000000004 is from 2.

    A clock that adds up its steps can lose a last digit at each, recorded or not. The allowance is
    for a million such steps, or in single precision for those that were recorded. It is never over
    a hundredth of a usual step.
    """
    is_single = np.asarray(given).dtype == np.float32
    lost = len(times) * np.finfo(np.float32).eps if is_single else 1e6 * np.finfo(float).eps
    steps = np.diff(times)
    usual_step = np.median(steps[steps > 0]) if steps.any() else np.inf
    return float(min(lost * np.abs(times).max(), usual_step / 100))


def _index_of(item: Any) -> Any:
    return item.index if hasattr(item, "index") and hasattr(item, "to_numpy") else None


def _clock_among(columns: Mapping[str, Any], outputs: Sequence[str]) -> str | None:
    def may_be(name: str) -> bool:
        if name in outputs or not _IF_RISING.fullmatch(name.lower()):
            return False
        times = np.asarray(columns[name])
        return times.ndim == 1 and times.dtype.kind in "iuf" and bool((np.diff(times) >= 0).all())

    plain = (name for name in columns if name.lower() in _CLOCKS)
    return next(plain, None) or next(filter(may_be, columns), None)


def _series_in(item: Any, outputs: Names, index: int) -> dict[str, tuple[Any, Any]]:
    """Each curve's times, if it has any, and its values."""
    clock, table = _index_of(item), columns_of(item)
    is_pair = isinstance(item, tuple) and len(item) == 2 and np.ndim(item[0]) == 1
    if is_pair and len(outputs or ()) != 2:
        clock, item = item
        table = columns_of(item)
    if table is None and len(outputs or ()) > 1:
        rows = item if isinstance(item, tuple) else np.transpose(item)
        if len(rows) != len(outputs or ()):
            raise InputError(f"the replication at index {index} needs a column for each of outputs")
        table = dict(zip(outputs or (), rows, strict=True))
    if table is None:
        own = getattr(item, "name", None)
        table = {outputs[0] if outputs else own if isinstance(own, str) else UNNAMED: item}
    named = {str(name): values for name, values in table.items()}
    if len(named) > 1 and (time := _clock_among(named, outputs or ())):
        clock = named.pop(time)
    if lacking := [name for name in outputs or () if name not in named]:
        raise InputError(
            f"the replication at index {index} has no {listing(lacking)}; it has {listing(named)}"
        )
    return {
        x: (_index_of(named[x]) if clock is None else clock, named[x]) for x in outputs or named
    }


def from_runs(runs: Any, outputs: Names, gaps: bool) -> Batch:
    """Existing data: a table of runs by steps, or a mapping of them."""
    tables = runs if isinstance(runs, Mapping) else {outputs[0] if outputs else UNNAMED: runs}
    if lacking := [name for name in outputs or () if name not in tables]:
        raise InputError(f"there is no curve {listing(lacking)}; there are {listing(tables)}")
    curves, rows = [], []
    for name in outputs or tables:
        labels = getattr(table := tables[name], "columns", None)
        each: Any = table.to_numpy() if labels is not None else table
        if not hasattr(each, "__len__") or not len(each) or any(np.ndim(run) != 1 for run in each):
            raise InputError(f"the curve {show(name)} must be indexed by run, and then by step")
        if len({len(run) for run in each}) > 1:
            raise InputError(
                f"the runs of {show(name)} differ in length. Fill the short ones with their last "
                'value to hold it, or with NaN and give nan_policy="omit" to leave the rest out'
            )
        rows.append(
            np.array([column(x, 0, f"{name}, run {k}", gaps) for k, x in enumerate(each)]).T
        )
        numeric = labels is not None and np.asarray(labels).dtype.kind in "iuf"
        curves.append(
            (str(name), _times(labels if numeric else range(len(rows[-1])), "the columns"))
        )
    _require_few_steps(sum(map(len, rows)))
    if len({x.shape[1] for x in rows}) > 1:
        raise InputError("every curve needs as many runs")
    return Batch(step_names(tuple(curves)), np.concatenate(rows)[:, None])


def _times(given: Any, name: str) -> tuple[float, ...]:
    if isinstance(given, range):
        given = list(given[: MOST_STEPS + 1])
    _require_few_steps(_length(given))
    times = column(given, 0, name)
    if not len(times) or (np.diff(times) <= 0).any():
        raise InputError(f"{name} must be times in rising order; got {show(given)}")
    return tuple(times.tolist())


def curves(
    fn: Callable[..., Any],
    *,
    at: Iterable[float] | None = None,
    seeded: bool = False,
    outputs: str | Iterable[str] | None = None,
    after_end: str | None = None,
) -> Source:
    """Independent replications that each give a curve, for a mean curve with a band.

    A run stops when the band is narrow enough at every step. A relative width is a fraction of the
    curve's largest size. With `joint=True` the whole curve lies in the band at the stated level.

    Parameters
    ----------
    fn : function
        `fn(rng)` runs one replication. It gives an array, a Series, a mapping of arrays, a data
        frame, or a pair (times, values). The times are a column such as `time`, `t`, `now`, `step`
        or `day`, or else the index, or else the positions from 0.
    at : sequence of numbers, optional
        The times at which to read each run, as a step function. Needed if their times differ. The
        curves may have 100,000 steps in all.
    seeded : bool
        Call `fn(seed)` with a distinct integer, in the place of `fn(rng)`.
    outputs : str or list of str, optional
        The curves to take, or the names of an array's columns.
    after_end : str, optional
        For a run that ends before the last of `at`: "hold" its last value, or "omit" the rest.
        Without it, a run of whole-number steps that ends early is an error. A run of events, whose
        times are floats, keeps the value of its last event.

    Returns
    -------
    Source

    Examples
    --------
    >>> import stopwise
    >>> walk = curves(lambda rng: rng.exponential(size=10).cumsum())
    >>> round(stopwise.run(walk, relative_width=0.1, rng=1)["value[9]"].estimate)
    10
    """
    if not callable(fn):
        raise InputError(f"curves needs a function fn(rng); got {show(fn)}")
    reading = CurveReading.of(at, after_end, gaps=False)
    plain = replications(fn, outputs=outputs, seeded=seeded)
    shared = {x.name: getattr(plain, x.name) for x in fields(plain)}
    shared.update(is_curve=True, gaps=reading.gaps)
    return Curves(**shared, at=reading.at, after_end=reading.after_end)
