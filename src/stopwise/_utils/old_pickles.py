"""Open the pickles of earlier releases. No other code needs to know what those held.

A pickle names the module of each class in it. Classes that users hold are found where they have
moved to. Classes that only lay behind a monitor are read as plain attributes, and converted.
"""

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
    "record": "results.result",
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
        new = importlib.import_module(str(_new_name(module.__name__)))
        vars(module)["__getattr__"] = lambda name: getattr(new, name)


def install() -> None:
    sys.meta_path.append(OldModules())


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
