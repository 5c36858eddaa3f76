"""Set up a study of several points: its checkpoint, its design, and a first look at its model."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..._utils import stored
from ..._utils.errors import InputError
from ..._utils.fingerprint import fingerprint
from ...options.declaration import filled
from ...options.groups import RunOptions
from ...results.points import Point
from ...sources.markers import marking
from ...storage.database import States
from ...storage.file import Checkpoint
from ..driver import Driver
from ..workers.payload import Payload
from .design import Design, PointSource
from .earlier_keys import take_over_earlier_states
from .models import function_of
from .point_run import taken_up
from .points import keys_of
from .scenarios import Scenarios
from .scheduler import killers, marker_of

_ITS_OWN = ("max_time", "workers", "executor", "checkpoint", "progress")
"""The options of the sweep as a whole. The others are for each point."""


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What a procedure over several points starts from."""

    payload: Payload
    for_workers: Design
    """The design, with what its first source showed of how workers must run it."""
    keys: list[str]
    states: States
    stored_keys: set[str]
    """The points that the checkpoint had."""
    suspects: set[int]
    """The points that were under way when an earlier process died."""
    first_source: PointSource | None


def set_up(
    driver: Driver,
    scenarios: Scenarios,
    options: RunOptions,
    check_source: Callable[[Design, PointSource], None],
    *,
    restart_changed: bool,
    in_step: bool,
    differences: int | None = None,
) -> Setup:
    """Open the checkpoint, and refuse wrong options before anything is simulated or saved.

    `check_source` gets the first source that can be made. With a baseline, `differences` is how
    many points are compared with it.
    """
    points, keys = scenarios.points, keys_of(scenarios.points)
    function = function_of(scenarios.model, points, scenarios.names_are_ours)
    if restart_changed and options["checkpoint"] is None:
        raise InputError("restart_changed is for the scenarios in a checkpoint; give one")
    states = driver.cleanup.enter_context(contextlib.closing(States()))
    saved, file = driver.open_checkpoint("sweep", states.open), driver.file
    if file and saved:
        options = _as_before(options, driver.seeds.seed, saved, file)
    design = _design(function, points, options, driver, restart_changed, differences)
    design = replace(design, in_step=in_step)
    payload = Payload(None, design)
    if saved:
        take_over_earlier_states(payload, keys, states, driver, scenarios.names_are_ours)
    stored_keys = states.keys()
    suspects = killers(file, keys, design)
    order = sorted(range(len(keys)), key=lambda k: (k in suspects, keys[k] not in stored_keys))
    first, source = _first_source(payload, {k: keys[k] for k in order}, driver)
    if source is not None:
        check_source(design, source)
        # Other settings, or another model throughout, are refused before anything is saved.
        if state := states.get(keys[first]):
            taken_up(design, source, None, driver.signals, state, resumed=True)
        read, limited = source.read, bool(source.read.timeout_in_process)
        design = replace(design, timed=read.timed, awaits=read.awaits, timeout_in_process=limited)
    if file and not saved:
        kept = {"min_samples": options["min_samples"], "keep_values": options["keep_values"]}
        states.create(file, {"settings": {"seed": design.seed, **kept}})
    return Setup(
        payload=payload,
        for_workers=design,
        keys=keys,
        states=states,
        stored_keys=stored_keys,
        suspects=suspects,
        first_source=source,
    )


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
    differences: int | None,
) -> Design:
    file = driver.file
    each = filled(RunOptions, {key: x for key, x in options.items() if key not in _ITS_OWN})
    level = options["confidence_level"]
    if options["joint"]:
        each["confidence_level"] = 1 - (1 - level) / (len(points) + (differences or 0))
    return Design(
        model=model,
        points=points,
        options=each,
        level=level,
        seed=driver.seeds.seed,
        checkpoint=file.name if file else None,
        fingerprint=fingerprint(model) if file else "",
        restart_changed=restart_changed,
        has_baseline=differences is not None,
    )


def _first_source(
    payload: Payload, keys: dict[int, str], driver: Driver
) -> tuple[int, PointSource | None]:
    """The others are taken to be of its kind, until they show otherwise."""
    for index, key in keys.items():  # If one fails, its own turn will report it.
        with contextlib.suppress(Exception, SystemExit), marking(marker_of(driver.file, key)):
            return index, driver.signals.exposed(payload.part, index)
    return 0, None
