"""Choose the best of several systems."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from .._utils import checks, stored
from .._utils.errors import InputError
from .._utils.signals import Signals
from ..options.declaration import filled, takes_options
from ..options.groups import ResultOptions, SelectOptions
from ..results.report.progress import reporter
from ..results.selection import Selection
from ..runner.loop import Budget
from ..runner.selection_loop import ContestLoop, Systems
from ..runner.start import require_source
from ..runner.workers.choose_pool import pool_for
from ..sources import combined
from ..sources.base import Source
from ..sources.seeds import seed_of
from ..stats.estimands.base import functions_of
from ..stopping.choose_rule import choose_rule
from ..stopping.elimination import Elimination
from ..stopping.request import request_for
from ..stopping.rule_inputs import RuleInputs
from ..storage.file import Checkpoint


@takes_options()
def select(
    systems: Mapping[Any, Source],
    *,
    goal: str,
    tolerance: float,
    output: str | None = None,
    **options: Unpack[SelectOptions],
) -> Selection:
    """Simulate until the system that is named is within `tolerance` of the best.

    `goal` is "min" or "max", and `output` picks one of several named outputs. `max_samples` counts
    all systems together.

    >>> from stopwise import models, select
    >>> systems = {"busy": models.mm1(load=0.7), "calm": models.mm1(load=0.5)}
    >>> select(systems, goal="min", tolerance=0.1, rng=1).best
    'calm'
    """
    functions, controls = functions_of(options["statistic"]), tuple(options["controls"] or ())
    field = replace(_field(systems, output), controls=controls, takes_all=bool(functions))
    if functions and output is not None:
        raise InputError("the function's parameters name the outputs; leave output out")
    sign = 1 if checks.choice("goal", goal, ("min", "max")) == "min" else -1
    tolerance = checks.number("tolerance", tolerance, above=0)
    if isinstance(options["statistic"], list | tuple):
        raise InputError("systems are ranked by one statistic; give it without a list")
    if isinstance(bounds := options["bounds"], Mapping) and not (functions or controls):
        if output is None or output not in bounds:
            raise InputError("give bounds as (low, high), or by the name that is given as output")
        options["bounds"] = bounds[output]
    judging, whole = filled(ResultOptions, options), combined.together(list(systems.values()))
    request, budget, seed = request_for(judging), Budget.of(options, whole), seed_of(options["rng"])
    checkpoint, min_samples = options["checkpoint"], options["min_samples"]
    with contextlib.ExitStack() as stack:
        signals = stack.enter_context(Signals(defer_termination=checkpoint is not None))
        file = saved = None
        if checkpoint is not None:
            file = stack.enter_context(Checkpoint(checkpoint, "selection"))
            if (saved := file.read()) is not None:
                with file.decoding():
                    if options["rng"] is None:
                        seed = stored.count(saved["settings"]["seed"], "the seed", most=2**4096)
                    if min_samples is None:
                        min_samples = stored.count(saved["settings"]["min_samples"], "a floor")
        rules = [
            choose_rule(
                request,
                RuleInputs(
                    judging,
                    independent=whole.independent,
                    source=whole,
                    local_runs=None if options["assume"] else "cut",
                    min_samples=min_samples,
                ),
            )
            for _ in systems
        ]
        if pool := pool_for(options["workers"], options["executor"], field):
            stack.callback(pool.close)
        elimination = Elimination(rules, sign, tolerance, request.level)
        loop = ContestLoop(elimination, field, pool, budget, seed, signals)
        if file:
            loop.attach(file, saved, options["checkpoint_interval"])
        return loop.run(stack.enter_context(reporter(options["progress"], _status)))


def _field(systems: Mapping[Any, Source], output: str | None) -> Systems:
    if not isinstance(systems, Mapping) or len(systems) < 2:
        raise InputError(
            'select needs two or more systems by name, as in {"old": a, "new": b}; got '
            + checks.show(systems)
        )
    if len(set(map(str, systems))) < len(systems):
        raise InputError("two systems have names that read the same; rename one")
    for source in systems.values():
        require_source(source)
    return Systems(tuple(systems), tuple((source, ()) for source in systems.values()), output)


def _status(state: Selection) -> tuple[float, str]:
    left, total = len(state.contenders), len(state.systems)
    text = f"n {state.n_total:,}   {left} of {total} in contention   {state.best} leads"
    return (total - left) / (total - 1), text
