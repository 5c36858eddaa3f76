"""`sweep`: a run for each point of a grid."""

import functools
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

from ..options.declaration import takes_options
from ..options.groups import RunOptions
from ..results.baseline import with_baseline
from ..results.report.progress import sweep_status
from ..results.sweep import Sweep
from ..runner.driver import Driver, sample_budget
from ..runner.start import point_out_a_short_budget, request_of, start_papers_rule
from ..runner.sweep.design import Design, PointSource
from ..runner.sweep.in_step import InStep
from ..runner.sweep.paired_point import require_pairs
from ..runner.sweep.parallel_scheduler import ParallelScheduler
from ..runner.sweep.queue import PointStatus
from ..runner.sweep.scenarios import scenarios_for
from ..runner.sweep.scheduler import Scheduler
from ..runner.sweep.setting_up import Setup, set_up
from ..runner.workers.remote_cursors import can_spread
from ..sources import combined
from ..sources.base import Source


@takes_options(joint=False)
def sweep(
    model: Callable[..., Source] | Source | Mapping[Any, Source],
    points: Mapping[str, Any] | Iterable[Mapping[str, Any]] | Any = None,
    *,
    baseline: Any = None,
    equal_n: bool | None = None,
    restart_changed: bool = False,
    **options: Unpack[RunOptions],
) -> Sweep:
    """Run each scenario until its interval is narrow enough, and compare it with a baseline.

    All scenarios share their random numbers. One that fails is marked, and stops no other.
    `max_samples` is for each scenario, and `max_time` for all of them.

    Parameters
    ----------
    model : source, function or mapping
        A source such as `replications(fn)`, whose function gets each point as keywords; a function
        that takes those keywords and returns a source; a `program` with `{name}` in its arguments;
        or a mapping from names to sources, which needs no points.
    points : mapping, list of mappings or data frame
        A grid of each parameter's values, or a row for each scenario. A column `scenario` names it.
        So does a frame's index. Or a mapping from each scenario's name to its parameters, or to
        the one object that the model takes.
    baseline : str or mapping, optional
        The name or the point of the scenario to subtract from the others, paired by seed. The
        width then holds for the differences too, and `threshold` is for their verdicts. A baseline
        that names only some parameters is taken at each level of the others.
    equal_n : bool, optional
        Give every scenario the same number of replications. True by default with a baseline.
    restart_changed : bool
        Simulate afresh any scenario in the checkpoint that is damaged, or whose model has changed.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> from stopwise import replications, sweep
    >>> day = replications(lambda rng, nurses: rng.exponential(30) / nurses)
    >>> found = sweep(day, {"nurses": [3, 4]}, baseline={"nurses": 3}, half_width=1, rng=1)
    >>> found.differences.at(nurses=4).verdict
    'below'
    """
    scenarios = scenarios_for(model, points)
    status = functools.partial(sweep_status, time.monotonic())
    threshold, plan = options["threshold"] or 0.0, None
    if baseline is not None:
        plan = with_baseline(scenarios.points, baseline, may_add=True)
        scenarios = replace(scenarios, points=plan.points)
        options["threshold"] = None
    equal_n = plan is not None if equal_n is None else bool(equal_n)
    keeps_in_step = equal_n or plan is not None
    request_of(options)
    with Driver(options) as driver:
        setup = set_up(
            driver,
            scenarios,
            options,
            functools.partial(_check_options, driver=driver, options=options),
            restart_changed=bool(restart_changed),
            in_step=keeps_in_step,
            differences=len(plan.baselines) if plan else None,
        )
        pool = driver.open_pool(setup.for_workers)
        if keeps_in_step:
            shared = (driver, setup.payload, setup.keys, setup.states)
            return driver.drive(InStep(*shared, plan, equal_n, threshold), status)
        turns = (driver, setup.payload, _statuses(setup), setup.states)
        return driver.drive(ParallelScheduler(*turns, pool) if pool else Scheduler(*turns), status)


def _statuses(setup: Setup) -> list[PointStatus]:
    """How each point stands before its first turn."""
    design, source = setup.for_workers, setup.first_source
    spreads = source is not None and can_spread(source.read)
    unrun, running = design.without_values("max_time"), design.without_values("running")
    return [
        PointStatus(k, key, unrun, running, spreads, key in setup.stored_keys, k in setup.suspects)
        for k, key in enumerate(setup.keys)
    ]


def _check_options(
    design: Design, source: PointSource, driver: Driver, options: RunOptions
) -> None:
    """Build each kind of rule once, so that wrong options are refused before any simulation."""
    if design.in_step:
        require_pairs(design, source)
    if design.has_baseline:
        design.rule(combined.difference(source.made, source.made, True, False), source.point)
    if design.is_papers_rule:
        start_papers_rule(driver, source.made, options).close()
    else:
        rule = design.rule(source.made, source.point)
        point_out_a_short_budget(rule, sample_budget(options, source.made))
