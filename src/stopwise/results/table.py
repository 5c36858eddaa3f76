"""The table of estimates. `Result`, `Results` and `Sweep` are its faces, and reports read it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from .._utils.checks import listing, show
from .._utils.errors import InputError
from .._utils.keys import Key
from .._utils.version import __version__
from .estimate import Estimate, key_of
from .fields import DONE, FAILED
from .points import Plain, Point, heading_of, title_of, told_apart

_GRAVEST = ("running", "interrupted", *FAILED, "max_time")
"""A sweep has the first of these reasons that any scenario has."""

Outputs = str | Iterable[str] | Mapping[str, str] | None
"""The outputs to show, or a mapping from each to its label. None is all of them."""


class Row(NamedTuple):
    key: Key
    estimate: Estimate

    @property
    def label(self) -> str:
        """The row's name within its scenario or, if it has none, its statistic."""
        return self.estimate.statistic if self.key.name is None else self.key.name

    @property
    def names(self) -> list[str]:
        """What picks it: its label, its curve's name, and in a list of groups its own name."""
        return [x for x in (self.label, self.estimate.curve, self.estimate.name) if x is not None]

    def renamed(self, name: str, label: str) -> "Row":
        """The row, with a label in the place of one of its `names`."""
        key, one = self
        if label == name:
            return self
        if name == one.curve:
            step = label + self.label.removeprefix(name)
            return Row(key._replace(name=step, output=label), replace(one, name=step, curve=label))
        if name == self.label:
            key = key._replace(name=label)
        return Row(key, replace(one, name=label) if one.name in (None, name) else one)


@dataclass(frozen=True, kw_only=True)
class Table:
    """Estimates by scenario, output, statistic, step and baseline.

    A part of a table, such as one scenario or the differences, is a table too.
    """

    rows: tuple[Row, ...]
    confidence_level: float
    joint: bool = True
    """Whether the intervals hold at that level all together."""
    points: tuple[Point, ...] = field(default_factory=lambda: ({},))
    """The parameters of each scenario, or the labels of each group. Keys give places in it."""
    baseline: Point | None = None
    """The baseline's point or, if there are several, the values that they share."""
    row_noun: str = "output"
    """What the rows are called in a list of them."""
    seed: int | None = None
    version: str = __version__
    equal_n: bool = False
    """Whether its scenarios were given equally many observations."""

    @classmethod
    def of(cls, estimates: Iterable[Estimate], confidence_level: float, joint: bool) -> "Table":
        """The table of one scenario, whose keys follow from its estimates."""
        rows = tuple(Row(key_of(one), one) for one in estimates)
        return cls(rows=rows, confidence_level=confidence_level, joint=joint)

    def __iter__(self) -> Iterator[Estimate]:
        return (row.estimate for row in self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def first(self) -> Estimate:
        return self.rows[0].estimate

    # Its parts.

    def where(self, is_wanted: Callable[[Key], bool]) -> "Table":
        return replace(self, rows=tuple(row for row in self.rows if is_wanted(row.key)))

    def with_estimates(self, estimates: Iterable[Estimate]) -> "Table":
        """The table with another estimate in each row."""
        each = zip(self.rows, estimates, strict=True)
        return replace(self, rows=tuple(Row(row.key, one) for row, one in each))

    def picked(self, outputs: Outputs) -> "Table":
        """The table with just these outputs or curves, in their order and under any new labels."""
        labels = _labels_of(outputs)
        if not labels:
            return self
        known = [name for row in self.rows for name in row.names if row.estimate.n or row.key.name]
        known = list(dict.fromkeys(known or [row.label for row in self.rows]))
        for name in labels:
            if name not in known:
                shown = listing(self.curves or known)
                raise InputError(f"there is no output {show(name)}; the outputs are {shown}")
        rows: list[Row] = []
        for part in self.scenarios:
            if part._has_no_values:
                rows += part.rows
                continue
            for name, label in labels.items():
                rows += [row.renamed(name, label) for row in part.rows if name in row.names]
        return replace(self, rows=tuple(rows))

    @cached_property
    def own(self) -> "Table":
        """Each scenario's own estimates."""
        return self.where(lambda key: key.baseline is None)

    @cached_property
    def differences(self) -> "Table":
        """The differences from a baseline. It has no rows if there is none."""
        return self.where(lambda key: key.baseline is not None)

    @property
    def parts(self) -> list["Table"]:
        """The scenarios' own estimates and then the differences, as far as it has those."""
        return [part for part in (self.own, self.differences) if part]

    @property
    def is_differences(self) -> bool:
        """Whether it holds only differences. Where there are both, those come last."""
        return self.rows[0].key.baseline is not None

    @cached_property
    def scenarios(self) -> list["Table"]:
        """A table for each scenario, and then one for each scenario's differences."""
        found: dict[tuple[int, int | None], list[Row]] = {}
        for row in self.rows:
            found.setdefault((row.key.scenario, row.key.baseline), []).append(row)
        return [replace(self, rows=tuple(rows)) for rows in found.values()]

    @property
    def scenario_index(self) -> int:
        """The place among the points of a table that holds one scenario."""
        return self.rows[0].key.scenario

    @cached_property
    def by_name(self) -> dict[str, list[Estimate | None]]:
        """Each row in each scenario. A scenario that has no values stands in for all its rows."""
        each = [{row.label: row.estimate for row in part.rows} for part in self.scenarios]
        blanks = [part.first if part._has_no_values else None for part in self.scenarios]
        filled = [rows for rows, blank in zip(each, blanks, strict=True) if blank is None]
        names = dict.fromkeys(name for rows in filled or each[:1] for name in rows)
        return {
            name: [rows.get(name, blank) for rows, blank in zip(each, blanks, strict=True)]
            for name in names
        }

    @property
    def _has_no_values(self) -> bool:
        return all(one.name is None and not one.n for one in self)

    @cached_property
    def curves(self) -> dict[str, list[list[Estimate]]]:
        """The steps of each curve in each scenario. Empty if the rows are no curves."""
        found: dict[str, list[list[Estimate]]] = {}
        for place, part in enumerate(self.scenarios):
            for key, one in part.rows:
                if key.step is None:
                    continue
                if str(key.output) not in found:
                    found[str(key.output)] = [[] for _ in self.scenarios]
                found[str(key.output)][place].append(one)
        return found

    @property
    def shows_curves(self) -> bool:
        """Whether it is reported as curves. One step alone is reported as any estimate is."""
        return bool(self.curves) and len(self) > 1

    # Its scenarios in words.

    @cached_property
    def scenario_points(self) -> list[Point]:
        return [self.points[part.scenario_index] for part in self.scenarios]

    @property
    def baselines(self) -> list[Point]:
        """The points that are subtracted from others."""
        places = dict.fromkeys(key.baseline for key, _ in self.rows)
        return [self.points[place] for place in places if place is not None]

    @cached_property
    def columns(self) -> dict[str, list[Plain]]:
        """Each parameter's value in each scenario, as plain data. None where one lacks it."""
        points = self.scenario_points
        names = dict.fromkeys(name for point in points for name in point)
        return {name: told_apart([point.get(name) for point in points]) for name in names}

    @cached_property
    def parameters(self) -> list[dict[str, Plain]]:
        """Each scenario's parameters, as plain data."""
        return [
            {name: self.columns[name][place] for name in point}
            for place, point in enumerate(self.scenario_points)
        ]

    @cached_property
    def titles(self) -> list[str]:
        """Each scenario's parameters, as text."""
        return [title_of(parameters) for parameters in self.parameters]

    @cached_property
    def headings(self) -> list[str]:
        """Each scenario's name if the names tell them apart, and otherwise its title."""
        names = [heading_of(point) for point in self.scenario_points]
        return names if len(set(names)) == len(names) else self.titles

    # How it ended.

    @cached_property
    def reason(self) -> str:
        """Why one run ended: the reason of a row that fell short of its goal, if any did."""
        for one in self:
            has_goal = one.target_width is not None or one.threshold is not None
            if has_goal and one.reason not in DONE:
                return one.reason
        return next((one.reason for one in self if one.reason in DONE), self.first.reason)

    @property
    def has_fixed_length(self) -> bool:
        """Whether its length was given, by the data or by `max_samples`, with nothing to reach."""
        main = self.parts[0]
        if any(one.target_width for one in self):
            return False
        reasons = {part.reason for part in main.scenarios}
        has_threshold = any(one.threshold is not None for one in self.own)
        return "end_of_data" in reasons or (reasons == {"max_samples"} and not has_threshold)

    @property
    def is_whole_budget(self) -> bool:
        """Whether it is a run that was asked just for `max_samples`, and had them all."""
        return self.reason == "max_samples" and self.has_fixed_length

    @property
    def gravest_reason(self) -> str:
        """Why a sweep ended: the gravest of its scenarios' reasons."""
        return gravest([part.reason for part in self.scenarios])

    @property
    def n(self) -> int:
        """The observations in the estimates, over all scenarios."""
        return sum(max(one.n for one in part) for part in (self.own or self).scenarios)

    @property
    def n_total(self) -> int:
        """All the observations that were simulated or read."""
        return sum(part.first.n_total for part in (self.own or self).scenarios)


def _labels_of(outputs: Outputs) -> dict[str, str]:
    if isinstance(outputs, str):
        return {outputs: outputs}
    if not isinstance(outputs, Mapping):
        return {name: name for name in outputs or ()}
    labels = {name: str(label) for name, label in outputs.items()}
    if len(set(labels.values())) < len(labels):
        raise InputError(f"two outputs have one label among {listing(labels.values())}; change one")
    return labels


def gravest(reasons: Sequence[str]) -> str:
    """The reason of a sweep whose scenarios have these."""
    shortfalls = (reason for reason in (*_GRAVEST, *reasons) if reason not in DONE)
    return next((reason for reason in shortfalls if reason in reasons), reasons[0])
