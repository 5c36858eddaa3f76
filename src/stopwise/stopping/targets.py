"""Which targets a run has: each statistic of each output, and then the functions of them all."""

from dataclasses import dataclass, replace
from functools import cached_property

from .._utils.batch import Names
from .._utils.checks import listing, show
from .._utils.errors import InputError
from .._utils.keys import Key, key_of_step, keys_of
from ..stats.estimands import FunctionOfDifferences, Mean
from ..stats.estimands.base import Known
from ..stats.estimands.function import UserFunction
from .settings import Settings


@dataclass(frozen=True)
class TargetSpec:
    """One row of the table of estimates, and how to work it out."""

    key: Key
    statistic: Known
    outputs: tuple[int, ...]
    """The places of the outputs that it reads, but for the controls."""


@dataclass(frozen=True)
class TargetList:
    """The rows that a run estimates from its outputs."""

    entries: list[TargetSpec]
    controls: dict[int, float]
    """The known mean of each control, by its place among the outputs."""
    among_differences: tuple[Key, ...] = ()
    """For one scenario of a sweep: the rows that only its difference from the baseline has."""
    is_context: bool = False
    """Whether all that was asked for is among the differences, so that these rows only inform."""

    @classmethod
    def of(cls, settings: Settings, outputs: Names) -> "TargetList":
        """The rows for outputs with these names."""
        controls = _controls(settings, outputs)
        places = {name: k for k, name in enumerate(outputs or [None]) if k not in controls}
        if settings.statistic_names:
            entries = _of_a_mapping(settings, outputs, places)
        else:
            entries = _of_a_list(settings, outputs, places)
        if not entries:
            raise InputError("every output is a control; leave at least one to estimate")
        if settings.pair:
            return cls(entries=entries, controls=controls)
        own = [one for one in entries if not _is_of_differences(one)]
        return cls(
            entries=own or _means_behind(entries, outputs),
            controls=controls,
            among_differences=tuple(one.key for one in entries if _is_of_differences(one)),
            is_context=not own,
        )

    @cached_property
    def keys(self) -> list[Key]:
        return [entry.key for entry in self.entries]

    @cached_property
    def names(self) -> Names:
        """The name of each row. None if the only row has none."""
        if self.keys[0].name is None:
            return None
        return tuple(str(key.name) for key in self.keys)


Places = dict[str | None, int]
"""The place of each output that is no control, by its name."""


def _of_a_list(settings: Settings, outputs: Names, places: Places) -> list[TargetSpec]:
    """Each statistic of each output that it reads, and then the functions."""
    of_values = [one for one in settings.statistics if not isinstance(one, UserFunction)]
    for statistic in of_values:
        _require_output(statistic.of, places)
    entries = []
    for output, place in places.items():
        for statistic in of_values:
            if statistic.of in (None, output):
                key = _key_in_a_list(settings, output, statistic.label)
                entries.append(TargetSpec(key=key, statistic=statistic, outputs=(place,)))
    for function in settings.functions:
        name = function.label if settings.lists_statistics else None
        entries.append(_of_a_function(function, name, outputs))
    return entries


def _key_in_a_list(settings: Settings, output: str | None, label: str) -> Key:
    if settings.curves and output:
        return key_of_step(output)
    name = output
    if settings.lists_statistics:
        name = label if output is None else f"{output}, {label}"
    return Key(name=name, output=output, statistic=label)


def _of_a_mapping(settings: Settings, outputs: Names, places: Places) -> list[TargetSpec]:
    """One row under each name."""
    entries = []
    for name, statistic in zip(settings.statistic_names or (), settings.statistics, strict=True):
        if isinstance(statistic, UserFunction):
            entries.append(_of_a_function(statistic, name, outputs))
            continue
        _require_output(statistic.of, places)
        if statistic.of is None and len(places) != 1:
            example = replace(statistic, of=next(iter(places), "NAME"))
            raise InputError(
                f"the statistic {show(name)} must say which output it is of, as in {example}; "
                f"the outputs are {listing(places)}"
            )
        output = statistic.of or next(iter(places))
        key = Key(name=name, output=output, statistic=statistic.label)
        entries.append(TargetSpec(key=key, statistic=statistic, outputs=(places[output],)))
    return entries


def _require_output(name: str | None, places: Places) -> None:
    if name is None or name in places:
        return
    known = "the one output has no name" if None in places else f"they are {listing(places)}"
    raise InputError(f"of={show(name)} names none of the outputs to estimate: {known}")


def _of_a_function(function: UserFunction, name: str | None, outputs: Names) -> TargetSpec:
    return TargetSpec(
        key=Key(name=name, statistic=function.label),
        statistic=function,
        outputs=tuple(function.arguments(outputs).values()),
    )


def _is_of_differences(entry: TargetSpec) -> bool:
    return isinstance(entry.statistic, FunctionOfDifferences)


def _means_behind(functions: list[TargetSpec], outputs: Names) -> list[TargetSpec]:
    """The mean of each output that these functions read."""
    keys = keys_of(outputs)
    places = sorted({place for function in functions for place in function.outputs})
    return [TargetSpec(key=keys[place], statistic=Mean(), outputs=(place,)) for place in places]


def _controls(settings: Settings, names: Names) -> dict[int, float]:
    found = {}
    for name, mean in (settings.controls or {}).items():
        if not names or name not in names:
            known = f"the outputs are {listing(names)}" if names else "there is one unnamed output"
            raise InputError(f"controls names {show(name)}, but {known}")
        found[names.index(name)] = mean
    return found
