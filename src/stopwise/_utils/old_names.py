"""Where the modules of version 0.1 have gone. A pickle names the module of each class in it."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "_errors": "_utils.errors",
    "_signals": "_utils.signals",
    "batch": "_utils.batch",
    "calibration": "stats.calibration",
    "diagnostics": "stats.diagnostics",
    "estimands": "stats.estimands",
    "estimands.mean": "stats.estimands.statistic",
    "estimands.tails": "stats.estimands.quantiles",
    "intervals": "stats.intervals",
    "ranking": "results.selection",
    "record": "results.result",
    "request": "stopping.request",
    "result": "results.result",
    "rules": "stopping",
    "rules.algorithm1": "options.methods",
    "rules.printed": "options.methods",
    "selection": "results.selection",
    "studies": "results.study",
    "summary": "stats.summary",
    "sweeps": "results.sweep",
    "ways": "api",
    "ways.in_hand": "api.interval",
}
"""An entry for a package holds for all the modules in it that have none of their own."""


def _new_name(old: str) -> str | None:
    package, _, module = (name := old.removeprefix("stopwise.")).partition(".")
    if name == old or not (name in MOVED or package in MOVED):
        return None
    return "stopwise." + (MOVED.get(name) or f"{MOVED[package]}.{module}")


class OldNames:
    """An importer of last resort. The module that it makes hands every name on to the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if _new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = importlib.import_module(str(_new_name(module.__name__)))
        vars(module)["__getattr__"] = lambda name: getattr(new, name)


def install() -> None:
    sys.meta_path.append(OldNames())
