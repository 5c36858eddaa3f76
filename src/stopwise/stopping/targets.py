"""Which targets a run has: each statistic of each output, and then the functions of them all."""

from dataclasses import dataclass
from functools import cached_property

from .._utils.batch import Names
from .._utils.checks import listing, show
from .._utils.errors import InputError
from .._utils.keys import Key, key_of_step
from ..stats.estimands import FunctionOfMeans, Mean
from ..stats.estimands.base import Known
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

    @classmethod
    def of(cls, settings: Settings, outputs: Names) -> "TargetList":
        """The rows for outputs with these names."""
        controls = _controls(settings, outputs)
        entries = []
        for place, output in enumerate(outputs or [None]):
            if place not in controls:
                entries += _of_one_output(settings, output, place)
        entries += [_of_a_function(settings, one, outputs) for one in settings.functions]
        if not entries:
            raise InputError("every output is a control; leave at least one to estimate")
        return cls(entries=entries, controls=controls)

    @cached_property
    def keys(self) -> list[Key]:
        return [entry.key for entry in self.entries]

    @cached_property
    def names(self) -> Names:
        """The name of each row. None if the only row has none."""
        if self.keys[0].name is None:
            return None
        return tuple(str(key.name) for key in self.keys)


def _of_one_output(settings: Settings, output: str | None, place: int) -> list[TargetSpec]:
    if settings.curves and output:
        return [TargetSpec(key=key_of_step(output), statistic=Mean(), outputs=(place,))]
    entries = []
    for statistic in settings.statistics:
        if isinstance(statistic, FunctionOfMeans):
            continue
        name = output
        if settings.lists_statistics:
            name = statistic.label if output is None else f"{output}, {statistic.label}"
        key = Key(name=name, output=output, statistic=statistic.label)
        entries.append(TargetSpec(key=key, statistic=statistic, outputs=(place,)))
    return entries


def _of_a_function(settings: Settings, function: FunctionOfMeans, outputs: Names) -> TargetSpec:
    name = function.label if settings.lists_statistics else None
    return TargetSpec(
        key=Key(name=name, statistic=function.label),
        statistic=function,
        outputs=tuple(function.arguments(outputs).values()),
    )


def _controls(settings: Settings, names: Names) -> dict[int, float]:
    found = {}
    for name, mean in (settings.controls or {}).items():
        if not names or name not in names:
            known = f"the outputs are {listing(names)}" if names else "there is one unnamed output"
            raise InputError(f"controls names {show(name)}, but {known}")
        found[names.index(name)] = mean
    return found
