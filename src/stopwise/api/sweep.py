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
from ..results.points import Point
from ..results.report.sweep import status
from ..results.sweep import Sweep
from ..runner.driver import Driver, sample_budget
from ..runner.model_check import MARK
from ..runner.start import point_out_a_short_budget, request_of, start_papers_rule
from ..runner.sweep.design import Design, PointSource
from ..runner.sweep.models import function_of, named
from ..runner.sweep.parallel_scheduler import ParallelScheduler
from ..runner.sweep.point_run import taken_up
from ..runner.sweep.points import earlier_keys, keys_of, points_of
from ..runner.sweep.queue import PointStatus
from ..runner.sweep.scheduler import Scheduler, killers, marker_of
from ..runner.workers.payload import Payload
from ..runner.workers.remote_cursors import can_spread
from ..sources.base import Source
from ..sources.markers import marking
from ..storage.database import States
from ..storage.file import Checkpoint

_ITS_OWN = ("max_time", "workers", "executor", "checkpoint", "progress")
"""These options are for the sweep as a whole, and the others for each point."""


@takes_options(joint=False)
def sweep(
    model: Callable[..., Source] | Source | Mapping[Any, Source],
    points: Mapping[str, Any] | Iterable[Mapping[str, Any]] | Any = None,
    *,
    restart_changed: bool = False,
    **options: Unpack[RunOptions],
) -> Sweep:
    """Run `model(**point)`, a source, to the precision asked for at each point.

    `points` is a grid of each parameter's values, a list of mappings or a data frame. `model` may
    also be a `program` with `{name}` in its arguments. `max_samples` is for each point, and
    `max_time` for all. The points share their random numbers, and one that fails is only marked.
    Each interval holds by itself; with `joint=True` they all hold together. With
    `restart_changed`, a point whose saved values are damaged, or are not what the model gives now,
    is simulated afresh.

    >>> from stopwise import models, sweep
    >>> found = sweep(models.mm1, {"load": [0.3, 0.5]}, relative_half_width=0.1, rng=1)
    >>> found.converged, found.at(load=0.3).high < found.at(load=0.5).low
    (True, True)
    """
    if isinstance(model, Mapping) and points is None:
        model, points = named(model)
    began, every = time.monotonic(), points_of(points)
    keys, function = keys_of(every), function_of(model, every)
    request_of(options)
    if restart_changed and options["checkpoint"] is None:
        raise InputError("restart_changed is for the points in a checkpoint; give one")
    with Driver(options) as driver:
        states = driver.cleanup.enter_context(contextlib.closing(States()))
        saved, file = driver.open_checkpoint("sweep", states.open), driver.file
        if file and saved:
            options = _as_before(options, driver.seeds.seed, saved, file)
        design = _design(function, every, options, driver, bool(restart_changed))
        payload = Payload(None, design)
        old = states.keys()
        for key, earlier in earlier_keys(every, keys, old).items():
            if (state := states.get(earlier)) and f'"fingerprint":"{MARK}'.encode() not in state:
                states.put(key, state)
                old.add(key)
        suspects = killers(file, keys, design)
        order = sorted(range(len(keys)), key=lambda k: (k in suspects, keys[k] not in old))
        first, source = _first_source(payload, {k: keys[k] for k in order}, driver)
        if source is not None:
            _check_options(design, source, driver, options)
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
        spreads = source is not None and can_spread(source.read)
        unrun, running = design.without_values("max_time"), design.without_values("running")
        entries = [
            PointStatus(k, key, unrun, running, spreads, key in old, k in suspects)
            for k, key in enumerate(keys)
        ]
        shared, pool = (driver, payload, entries, states), driver.open_pool(design)
        scheduler = ParallelScheduler(*shared, pool) if pool else Scheduler(*shared)
        return driver.drive(scheduler, functools.partial(status, began))


def _as_before(options: RunOptions, seed: int, saved: stored.State, file: Checkpoint) -> RunOptions:
    """What is left out is as it was."""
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
) -> Design:
    file = driver.file
    each = filled(RunOptions, {key: x for key, x in options.items() if key not in _ITS_OWN})
    level = options["confidence_level"]
    if options["joint"]:
        each["confidence_level"] = 1 - (1 - level) / len(points)
    return Design(
        model=model,
        points=points,
        options=each,
        level=level,
        seed=driver.seeds.seed,
        checkpoint=file.name if file else None,
        fingerprint=fingerprint(model) if file else "",
        restart_changed=restart_changed,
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
    design: Design, source: PointSource, driver: Driver, options: RunOptions
) -> None:
    if design.is_papers_rule:
        start_papers_rule(driver, source.made, options).close()
    else:
        point_out_a_short_budget(design.rule(source.made), sample_budget(options, source.made))
