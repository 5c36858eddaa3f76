"""`sweep`: a run for each point of a grid."""

import contextlib
import functools
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

from .._utils import stored
from .._utils.errors import InputError
from .._utils.fingerprint import fingerprint
from ..options.declaration import filled, takes_options
from ..options.groups import RunOptions
from ..results.baseline import Comparisons, with_baseline
from ..results.points import Point
from ..results.report.progress import sweep_status
from ..results.sweep import Sweep
from ..runner.driver import Driver, sample_budget
from ..runner.start import point_out_a_short_budget, request_of, start_papers_rule
from ..runner.sweep.design import Design, PointSource
from ..runner.sweep.earlier_keys import take_over_earlier_states
from ..runner.sweep.in_step import InStep
from ..runner.sweep.models import function_of
from ..runner.sweep.paired_point import require_pairs
from ..runner.sweep.parallel_scheduler import ParallelScheduler
from ..runner.sweep.point_run import taken_up
from ..runner.sweep.points import keys_of
from ..runner.sweep.queue import PointStatus
from ..runner.sweep.scenarios import scenarios_for
from ..runner.sweep.scheduler import Scheduler, killers, marker_of
from ..runner.workers.payload import Payload
from ..runner.workers.remote_cursors import can_spread
from ..sources import combined
from ..sources.base import Source
from ..sources.markers import marking
from ..storage.database import States
from ..storage.file import Checkpoint

_ITS_OWN = ("max_time", "workers", "executor", "checkpoint", "progress")
"""The options of the sweep as a whole. The others are for each point."""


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
    began, every, plan = time.monotonic(), scenarios.points, None
    threshold = options["threshold"] or 0.0
    if baseline is not None:
        plan = with_baseline(every, baseline, may_add=True)
        every = plan.points
        options["threshold"] = None
    equal_n = plan is not None if equal_n is None else bool(equal_n)
    keeps_in_step = equal_n or plan is not None
    keys = keys_of(every)
    function = function_of(scenarios.model, every, scenarios.names_are_ours)
    request_of(options)
    if restart_changed and options["checkpoint"] is None:
        raise InputError("restart_changed is for the scenarios in a checkpoint; give one")
    with Driver(options) as driver:
        states = driver.cleanup.enter_context(contextlib.closing(States()))
        saved, file = driver.open_checkpoint("sweep", states.open), driver.file
        if file and saved:
            options = _as_before(options, driver.seeds.seed, saved, file)
        design = _design(function, every, options, driver, bool(restart_changed), plan)
        design = replace(design, in_step=keeps_in_step)
        payload = Payload(None, design)
        if saved:
            take_over_earlier_states(payload, keys, states, driver, scenarios.names_are_ours)
        old = states.keys()
        suspects = killers(file, keys, design)
        order = sorted(range(len(keys)), key=lambda k: (k in suspects, keys[k] not in old))
        first, source = _first_source(payload, {k: keys[k] for k in order}, driver)
        if source is not None:
            if keeps_in_step:
                require_pairs(design, source)
            _check_options(design, source, driver, options, has_baseline=plan is not None)
            # Other settings, or another model throughout, are refused before anything is saved.
            if state := states.get(keys[first]):
                taken_up(design, source, None, driver.signals, state, resumed=True)
            read, limited = source.read, bool(source.read.timeout_in_process)
            design = replace(
                design, timed=read.timed, awaits=read.awaits, timeout_in_process=limited
            )
        if file and not saved:
            kept = {"min_samples": options["min_samples"], "keep_values": options["keep_values"]}
            states.create(file, {"settings": {"seed": design.seed, **kept}})
        if keeps_in_step:
            driver.open_pool(design)
            in_step = InStep(driver, payload, keys, states, plan, equal_n, threshold)
            return driver.drive(in_step, functools.partial(sweep_status, began))
        spreads = source is not None and can_spread(source.read)
        unrun, running = design.without_values("max_time"), design.without_values("running")
        entries = [
            PointStatus(k, key, unrun, running, spreads, key in old, k in suspects)
            for k, key in enumerate(keys)
        ]
        shared, pool = (driver, payload, entries, states), driver.open_pool(design)
        scheduler = ParallelScheduler(*shared, pool) if pool else Scheduler(*shared)
        return driver.drive(scheduler, functools.partial(sweep_status, began))


def _as_before(options: RunOptions, seed: int, saved: stored.State, file: Checkpoint) -> RunOptions:
    """The options, with those that were omitted filled from the checkpoint."""
    options = options.copy()
    with file.decoding():
        settings = saved["settings"]
        if options["min_samples"] is None and settings["min_samples"] is not None:
            options["min_samples"] = stored.count(settings["min_samples"], "a floor")
        options["keep_values"] |= bool(settings["keep_values"])
        names = ("min_samples", "keep_values")
        file.require_same(settings, {"seed": seed, **{x: options.get(x) for x in names}})
    return options


def _design(
    model: Callable[..., object],
    points: tuple[Point, ...],
    options: RunOptions,
    driver: Driver,
    restart_changed: bool,
    plan: Comparisons | None,
) -> Design:
    file = driver.file
    each = filled(RunOptions, {key: x for key, x in options.items() if key not in _ITS_OWN})
    level = options["confidence_level"]
    if options["joint"]:
        differences = len(plan.baselines) if plan else 0
        each["confidence_level"] = 1 - (1 - level) / (len(points) + differences)
    return Design(
        model=model,
        points=points,
        options=each,
        level=level,
        seed=driver.seeds.seed,
        checkpoint=file.name if file else None,
        fingerprint=fingerprint(model) if file else "",
        restart_changed=restart_changed,
        has_baseline=plan is not None,
    )


def _first_source(
    payload: Payload, keys: dict[int, str], driver: Driver
) -> tuple[int, PointSource | None]:
    """The others are taken to be of its kind, until they show otherwise."""
    for index, key in keys.items():  # If one fails, its own turn will report it.
        with contextlib.suppress(Exception, SystemExit), marking(marker_of(driver.file, key)):
            return index, driver.signals.exposed(payload.part, index)
    return 0, None


def _check_options(
    design: Design, source: PointSource, driver: Driver, options: RunOptions, has_baseline: bool
) -> None:
    """Build each kind of rule once, so that wrong options are refused before any simulation."""
    if has_baseline:
        design.rule(combined.difference(source.made, source.made, True, False), source.point)
    if design.is_papers_rule:
        start_papers_rule(driver, source.made, options).close()
    else:
        rule = design.rule(source.made, source.point)
        point_out_a_short_budget(rule, sample_budget(options, source.made))
