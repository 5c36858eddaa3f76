"""Open the pickles of earlier releases. No other code needs to know what those held.

A pickle names the module of each class in it. Classes that users hold are found where they have
moved to. Classes that only lay behind a monitor are read as plain attributes, and converted.
"""

import functools
import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .grid import block_size

MOVED = {
    "_errors": "_utils.errors",
    "_signals": "_utils.signals",
    "batch": "_utils.batch",
    "diagnostics": "stats.diagnostics",
    "estimands": "stats.estimands",
    "estimands.mean": "stats.estimands.statistic",
    "estimands.tails": "stats.estimands.quantiles",
    "ranking": "results.selection",
    "record": "results.fields",
    "result": "results.result",
    "rules.algorithm1": "options.methods",
    "rules.printed": "options.methods",
    "selection": "results.selection",
    "studies": "results.study",
    "sweeps": "results.sweep",
    "ways": "api",
    "ways.in_hand": "api.interval",
}
"""Modules of version 0.1. A package's entry holds for its modules that have none of their own."""

MOVED_ALONE = {
    "record.Diagnostics": "stats.diagnostics.records",
    "record.Forecast": "stats.diagnostics.records",
}
"""Classes that did not go where the rest of their module went."""

RETIRED = ("calibration", "estimands.tracker", "intervals", "request", "rules", "summary")
"""Modules and packages of version 0.1 whose classes lay behind a monitor."""


class Attributes:
    """The attributes of an object whose class is retired."""


class OldModules:
    """An importer of last resort, for the modules of version 0.1."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if _is_retired(name) or _new_name(name):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if _is_retired(module.__name__):
            vars(module)["__getattr__"] = _retired_class
            return
        vars(module)["__getattr__"] = functools.partial(_moved_object, module.__name__)


def install() -> None:
    sys.meta_path.append(OldModules())


def _moved_object(old_module: str, name: str) -> object:
    alone = MOVED_ALONE.get(f"{old_module.removeprefix('stopwise.')}.{name}")
    new_module = f"stopwise.{alone}" if alone else str(_new_name(old_module))
    return getattr(importlib.import_module(new_module), name)


def _retired_class(name: str) -> type:
    if not name[0].isupper():
        raise AttributeError(name)
    return Attributes


def _is_retired(old: str) -> bool:
    top, _, name = old.partition(".")
    if top != "stopwise" or name in MOVED:
        return False
    return name in RETIRED or name.partition(".")[0] in RETIRED


def _new_name(old: str) -> str | None:
    top, _, name = old.partition(".")
    if top != "stopwise":
        return None
    if name in MOVED:
        return f"stopwise.{MOVED[name]}"
    package, _, module = name.partition(".")
    if package in MOVED:
        return f"stopwise.{MOVED[package]}.{module}"
    return None


def results_as_rows(pickled: dict[str, Any]) -> dict[str, Any]:
    """The state of pickled `Results`. Before version 0.3, only their names held their keys."""
    if "rows" in pickled:
        return pickled
    results, points = pickled["_results"], pickled.get("_points", ())
    groups, heading = pickled.get("_groups", 1), pickled.get("_heading", "output")
    each = len(results) // groups
    rows = []
    for place, (name, one) in enumerate(results.items()):
        if points and each > 1:
            name = name.rsplit(", ", len(points[0]))[0]
        elif points and one.read:
            name = one.read[0].column
        key = {"name": name, "output": one.curve or name, "statistic": one.statistic}
        rows.append((key | {"step": one.at, "scenario": place // each}, one))
    return {
        "rows": rows,
        "confidence_level": pickled["_level"],
        "joint": pickled["_joint"],
        "points": points or tuple({} for _ in range(groups)),
        "row_noun": heading,
    }


def is_monitor_of_objects(pickled: dict[str, Any]) -> bool:
    """Whether a monitor was pickled as its objects, as it was before checkpoint format 3."""
    return "_rule" in pickled


def monitor_as_checkpoint(pickled: dict[str, Any]) -> dict[str, Any]:
    """What a checkpoint of format 2 would hold of a monitor that was pickled as its objects."""
    rule, intake = pickled["_rule"], pickled["_intake"]
    request = vars(rule.request)
    level = {"confidence_level": request["level"], "joint": request["joint"]}
    asked = ("width", "relative_width", "exempt", "threshold")
    taken_in = ("chains", "outputs", "kind", "names", "titles", "binary")
    return {
        "kind": "monitor",
        "settings": vars(rule.settings) | level,
        "request": {name: request[name] for name in asked},
        "rule": _rule_state(rule),
        "intake": {name: vars(intake)[name] for name in taken_in} | {"held": intake._steps.held},
        "at_stop": pickled["_at_stop"],
    }


def _rule_state(rule: Any) -> dict[str, Any]:
    tally = rule.tally
    return {
        "names": tally.names,
        "dropped": tally.dropped,
        "summary": _summary_state(tally.summary),
        "trackers": [_tracker_state(tracker) for some in tally.trackers for tracker in some],
        "history": rule.history,
        "marks": rule.marks,
        "local_runs": None,
    }


def _tracker_state(tracker: Any) -> dict[str, Any]:
    return {
        "first": tracker.first[:, : tracker.n],
        "segments": [(segment.threshold, segment.bins) for segment in tracker.segments],
        "summary": _summary_state(tracker.summary),
    }


def _summary_state(summary: Any) -> dict[str, Any] | None:
    if summary is None:
        return None
    blocks_in_use = -(-summary.merged // block_size(summary.merged))
    return {
        "merged": summary.merged,
        "blocks": summary.blocks[:, :, :blocks_in_use],
        "waiting": summary.waiting[:, :, : summary.held],
    }
