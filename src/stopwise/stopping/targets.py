"""Which targets a run has: each statistic of each output, and then the functions of them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._utils.batch import Names
from .._utils.checks import listing, show
from .._utils.errors import InputError
from ..stats.estimands import FunctionOfMeans, Variance
from ..stats.estimands.base import Known, from_labels, statistics_of
from ..stats.estimands.controls import controlled
from ..stats.estimands.linear import Derived
from ..stats.estimands.ratio import Linearised
from ..stats.estimands.spread import WeightedSquares, squares_of
from ..stats.estimands.unseen_values import within_bounds
from ..stats.series import Series
from .settings import Settings


@dataclass(frozen=True)
class TargetSpec:
    statistic: Known
    outputs: tuple[int, ...]
    """Those that it is worked out from, but for the controls."""


@dataclass(frozen=True)
class TargetList:
    entries: list[TargetSpec]
    names: Names
    controls: dict[int, float]
    """The known means, by output."""
    outputs: Names
    independent: bool
    uses_bounds: bool
    """Whether intervals allow for a value at a bound. For a path, one value says too little."""

    @classmethod
    def of(cls, settings: Settings, names: Names) -> "TargetList":
        """For outputs with these names."""
        statistics = statistics_of(from_labels(settings.statistic, settings.functions))
        controls, every = _controls(settings, names), names or ("",)
        listed = not isinstance(settings.statistic, str)
        entries, titles = [], []
        for output, name in enumerate(every):
            for one in () if output in controls else statistics:
                if not isinstance(one, FunctionOfMeans):
                    entries.append(TargetSpec(one, (output,)))
                    titles.append(", ".join([name] * bool(names) + [one.label] * listed))
        for one in settings.functions:
            entries.append(TargetSpec(one, tuple(one.arguments(names).values())))
            titles.append(one.label)
        if not entries:
            raise InputError("every output is a control; leave at least one to estimate")
        unnamed = not listed and (names is None or bool(settings.functions))
        bounded = bool(settings.bounds) and settings.independent and settings.method == "default"
        labels = None if unnamed else tuple(titles)
        return cls(entries, labels, controls, names, settings.independent, bounded)

    def derived(
        self, entry: TargetSpec, outputs: Sequence[Series], trackers: Sequence[object]
    ) -> Derived:
        """For one system, from the series of all its outputs."""
        outputs = list(map(within_bounds, outputs)) if self.uses_bounds else outputs
        statistic, plain, independent = entry.statistic, outputs[entry.outputs[0]], self.independent
        if isinstance(statistic, FunctionOfMeans):
            found = statistic.target(outputs, self.outputs, independent)
        elif isinstance(statistic, Variance):
            kept = [x.series(plain) for x in trackers if isinstance(x, WeightedSquares)]
            found = statistic.target(plain, kept[0] if kept else squares_of(plain), independent)
        else:
            found = Derived(plain, plain, "mean", limits=plain.bounds)
        if isinstance(plain, Linearised):
            found = replace(found, objections=plain.objections(independent) | found.objections)
        if not (known := self.controls):
            return found
        return controlled(found, [outputs[k] for k in known], list(known.values()), independent)


def _controls(settings: Settings, names: Names) -> dict[int, float]:
    found = {}
    for name, mean in (settings.controls or {}).items():
        if not names or name not in names:
            known = f"the outputs are {listing(names)}" if names else "there is one unnamed output"
            raise InputError(f"controls names {show(name)}, but {known}")
        found[names.index(name)] = mean
    return found
