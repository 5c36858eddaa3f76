"""Run a simulation until the confidence interval for its mean is narrow enough.

>>> import stopwise
>>> stopwise.run(stopwise.models.mg1(), width=0.2, rng=1).converged
True
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._utils import old_pickles
from ._utils.version import __version__

if TYPE_CHECKING:
    from . import models, scalings
    from ._utils.errors import CheckpointError, InputError, ProgramError
    from .api.analyze import analyze
    from .api.compare import compare
    from .api.interval import interval, subsample
    from .api.monitor import Monitor
    from .api.ratio import ratio
    from .api.run import plan, run
    from .api.select import select
    from .api.solve import solve
    from .api.study import study
    from .api.sweep import sweep
    from .options.methods import Algorithm1, Oracle
    from .results.result import Result, Results
    from .results.selection import Selection
    from .results.solution import Solution
    from .results.study import Ladder, Study
    from .results.sweep import Sweep
    from .sources.base import Source
    from .sources.curves import curves
    from .sources.draws import iid
    from .sources.path import path
    from .sources.program import program
    from .sources.replications import replications
    from .sources.steady_state import steady_state
    from .stats.assumptions import Hurst, ServiceTail, TailIndex
    from .stats.diagnostics.records import Diagnostics, Forecast
    from .stats.estimands import (
        ExpectedShortfall,
        FunctionOfDifferences,
        FunctionOfMeans,
        Mean,
        Quantile,
        StandardDeviation,
        Variance,
    )

__all__ = [
    "Algorithm1",
    "CheckpointError",
    "Diagnostics",
    "ExpectedShortfall",
    "Forecast",
    "FunctionOfDifferences",
    "FunctionOfMeans",
    "Hurst",
    "InputError",
    "Ladder",
    "Mean",
    "Monitor",
    "Oracle",
    "ProgramError",
    "Quantile",
    "Result",
    "Results",
    "Selection",
    "ServiceTail",
    "Solution",
    "Source",
    "StandardDeviation",
    "Study",
    "Sweep",
    "TailIndex",
    "Variance",
    "__version__",
    "analyze",
    "compare",
    "curves",
    "iid",
    "interval",
    "models",
    "path",
    "plan",
    "program",
    "ratio",
    "replications",
    "run",
    "scalings",
    "select",
    "solve",
    "steady_state",
    "study",
    "subsample",
    "sweep",
]

# Names load on first use, so that `stopwise --help` and worker processes start quickly.
_HOMES = {
    "_utils.errors": "CheckpointError InputError ProgramError",
    "api.interval": "interval subsample",
    "api.monitor": "Monitor",
    "api.analyze": "analyze",
    "api.compare": "compare",
    "api.ratio": "ratio",
    "api.run": "plan run",
    "api.select": "select",
    "api.solve": "solve",
    "api.study": "study",
    "api.sweep": "sweep",
    "stats.assumptions": "Hurst ServiceTail TailIndex",
    "stats.estimands": "ExpectedShortfall FunctionOfDifferences FunctionOfMeans Mean Quantile "
    "StandardDeviation Variance",
    "stats.diagnostics.records": "Diagnostics Forecast",
    "results.result": "Result Results",
    "options.methods": "Algorithm1 Oracle",
    "results.selection": "Selection",
    "results.solution": "Solution",
    "results.study": "Ladder Study",
    "results.sweep": "Sweep",
    "sources.base": "Source",
    "sources.curves": "curves",
    "sources.draws": "iid",
    "sources.path": "path",
    "sources.program": "program",
    "sources.replications": "replications",
    "sources.steady_state": "steady_state",
}
old_pickles.install()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("models", "scalings"):
            return importlib.import_module(f".{name}", __name__)
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(importlib.import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
