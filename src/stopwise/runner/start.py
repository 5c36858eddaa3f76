"""Turn the options of `run` into the procedure that carries them out."""

from .._utils import checks, stored
from .._utils.errors import InputError
from ..options.groups import RunOptions
from ..options.methods import Algorithm1, is_as_printed
from ..results.points import Point
from ..scalings import Sectioning
from ..sources import combined
from ..sources.base import Source
from ..sources.seeds import MAIN
from ..sources.steady_state import OnTheClock
from ..stats.estimands.base import is_plain_mean
from ..stopping.choose_rule import choose_rule, choose_scaling
from ..stopping.request import Request, request_for
from ..stopping.rule import Rule
from ..stopping.rule_inputs import RuleInputs
from ..stopping.settings import Settings
from .algorithm1 import Algorithm1Run
from .driver import Driver, log, sample_budget
from .model_check import ModelCheck
from .run import SequentialRun
from .sampler import replay_warning
from .workers.remote_cursors import can_spread


def start(driver: Driver, source: Source, options: RunOptions) -> SequentialRun | Algorithm1Run:
    """A new run, or the one in the checkpoint."""
    require_source(source)
    request, budget = request_of(options), sample_budget(options, source)
    if is_as_printed(options["method"]):
        return start_papers_rule(driver, source, options)
    rule, keep = rule_for(source, options, request), options["keep_values"]
    saved, file = driver.open_checkpoint("run"), driver.file
    if file and saved:
        with file.decoding():  # What is left out is as it was, whatever the default is now.
            settings, keep = saved["settings"], keep or saved["values"] is not None
            if options["min_samples"] is None and settings["method"] == options["method"]:
                options = options.copy()
                options["min_samples"] = stored.count(settings["min_samples"], "a floor")
            rule = rule_for(source, options, request, bool(settings["pair"]) or source.is_ratio)
    source = as_read_by(rule.settings, source)
    pool = driver.open_pool(source)
    if pool and not (can_spread(source) or rule.fresh):
        log.warning(
            "stopwise: one long run cannot be split among workers. To use them, run copies of it, "
            "as with copies=8 (--copies 8)"
        )
    check = ModelCheck(source, driver.seeds.child(MAIN)) if file else None
    run = SequentialRun(driver, source, rule, budget, pool, check, keep)
    if file and saved and check:
        run.restore(saved, file)
        driver.warnings |= check.recognise(saved["source"], file)
        driver.warnings |= replay_warning(run.sampler.cursor.replayed)
    elif file:  # A path that cannot be written is better refused now.
        run.save()
    point_out_a_short_budget(rule, budget)
    return run


def request_of(options: RunOptions) -> Request:
    request = request_for(options, options["threshold"])
    if is_as_printed(options["method"]):
        return request.require_width()
    if options["max_samples"]:
        return request
    return request.require_width(". To run a fixed number, give just max_samples")


def rule_for(
    source: Source,
    options: RunOptions,
    request: Request,
    paired: bool = True,
    point: Point | None = None,
    has_baseline: bool = False,
) -> Rule:
    rule = choose_rule(
        request,
        RuleInputs(
            _with_copies(options),
            independent=source.independent,
            source=source,
            local_runs=options["local_runs"],
            min_samples=options["min_samples"],
            pair=source.pair if paired else None,
            is_ratio=source.is_ratio,
            point=point,
            has_baseline=has_baseline,
        ),
    )
    if options["keep_values"] and rule.settings.copies > 1:
        raise InputError("keep_values does not go with copies or sectioning; leave one of them out")
    return rule


def _with_copies(options: RunOptions) -> RunOptions:
    """The options with `copies` spelt as the scaling that it stands for."""
    copies = options["copies"]
    if copies is None or copies == 1:
        return options
    if options["scaling"] not in (None, Sectioning(copies)):
        raise InputError(
            "copies runs the scaling sectioning, and takes no other; leave scaling out"
        )
    return options | RunOptions(scaling=Sectioning(copies))


def as_read_by(settings: Settings, source: Source) -> Source:
    """The source in the form that a rule with these settings reads."""
    if isinstance(source, OnTheClock):
        source = source.with_warmup_time(settings.warmup_time or 0.0)
    source = source.with_gaps() if settings.has_gaps else source
    if source.pair and not settings.pair:
        source = combined.difference_only(source)
    return _as_scaled(source, settings.copies, settings.scaling)


def point_out_a_short_budget(rule: Rule, budget: int) -> None:
    interval, stop = rule.needs
    if max(budget, rule.used) < (interval if rule.request.asks_nothing else stop):
        lack = f"give an interval, which needs {interval:,}"
        if budget >= interval:
            lack = f"reach the width, since no run stops before {stop:,}; min_samples lowers that"
        log.warning("stopwise: a budget of %s samples cannot %s", f"{budget:,}", lack)


def start_papers_rule(driver: Driver, source: Source, options: RunOptions) -> Algorithm1Run:
    request, budget = request_of(options), sample_budget(options, source)
    extra = {
        "relative_width": request.relative_width,
        "assume": options["assume"],
        "bounds": options["bounds"],
        "controls": options["controls"],
        "nan_policy": options["nan_policy"] == "omit",
        "min_samples": options["min_samples"],
        "warmup": options["warmup"],
        "local_runs": options["local_runs"],
        "workers": options["workers"] != 1 and options["workers"],
        "executor": options["executor"],
        "checkpoint": options["checkpoint"],
        "keep_values": options["keep_values"],
        "statistic": not is_plain_mean(options["statistic"]),
        "threshold": options["threshold"] is not None,
        "timeout": source.timeout_in_process,
        "a ratio": source.is_ratio,
        "steady_state": source.has_clock,
        "warmup_time": options["warmup_time"] is not None,
        "several widths": isinstance(request.width, dict),
    }
    if given := [name for name, value in extra.items() if value]:
        raise InputError(
            f"the paper's rules as printed do not take {', '.join(given)}; use "
            'method="algorithm1", or the default method'
        )
    assert isinstance(request.width, float)
    method = options["method"]
    assert not isinstance(method, str)
    is_algorithm1 = isinstance(method, Algorithm1)
    scaling = choose_scaling(
        _with_copies(options)["scaling"], source.independent, source, is_algorithm1
    )
    source = combined.difference_only(source) if source.pair else source
    source = _as_scaled(source, scaling.sections, scaling.name)
    return Algorithm1Run(driver, method, source, scaling, request.width, request.level, budget)


def require_source(source: object) -> None:
    if not isinstance(source, Source):
        raise InputError(
            f"expected a source; got {checks.show(source)}. Wrap your simulator in stopwise.iid, "
            "stopwise.replications or stopwise.path, or pass existing data to stopwise.interval"
        )


def _as_scaled(source: Source, sections: int, scaling: str | None) -> Source:
    """The source with just the parts that the scaling reads."""
    if sections > 1:
        return combined.sections(source, sections)
    return source if scaling == "supplied" else combined.values_only(source)
