"""From the options of `run` to the loop that carries them out."""

import contextlib
from collections.abc import Iterator

from .._utils import checks, stored
from .._utils.errors import InputError
from .._utils.signals import Signals
from ..options.groups import RunOptions
from ..options.methods import Algorithm1, Oracle
from ..sources import combined
from ..sources.base import Source
from ..sources.seeds import seed_of
from ..stats.estimands.base import labels_of
from ..stopping.choose_rule import choose_rule, choose_scaling
from ..stopping.request import Request, request_for
from ..stopping.rule import Rule
from ..stopping.rule_inputs import RuleInputs
from ..storage.file import Checkpoint
from .algorithm1_loop import PrintedLoop
from .loop import Budget, ResultLoop, RuleLoop, log
from .resume import SavingLoop
from .workers.choose_pool import pool_for
from .workers.remote_cursors import can_spread


@contextlib.contextmanager
def loop_for(source: Source, options: RunOptions) -> Iterator[ResultLoop]:
    require_source(source)
    request, budget, seed = request_of(options), Budget.of(options, source), seed_of(options["rng"])
    with contextlib.ExitStack() as stack:
        signals = stack.enter_context(Signals(defer_termination=options["checkpoint"] is not None))
        if is_papers_rule(options["method"]):
            yield printed_loop(source, options, request, budget, seed, signals)
            return
        rule, file, saved = rule_for(source, options, request), None, None
        keep = options["keep_values"]
        if options["checkpoint"] is not None:
            file = stack.enter_context(Checkpoint(options["checkpoint"], "run"))
            if (saved := file.read()) is not None:
                with file.decoding():  # What is left out is as it was, whatever the default is now.
                    settings, keep = saved["settings"], keep or saved["values"] is not None
                    if options["rng"] is None:
                        seed = stored.count(settings["seed"], "the seed", most=2**4096)
                    if options["min_samples"] is None and settings["method"] == options["method"]:
                        options = options.copy()
                        options["min_samples"] = stored.count(settings["min_samples"], "a floor")
                    paired = bool(settings["pair"]) or source.is_ratio
                    rule = rule_for(source, options, request, paired)
        source = as_read_by(rule, source)
        pool = pool_for(options["workers"], options["executor"], source)
        if pool:
            stack.callback(pool.close)
            if file:
                pool.longest = min(pool.longest, options["checkpoint_interval"])
            if not (can_spread(source) or rule.fresh):
                log.warning(
                    "stopwise: one path cannot be split; to use the workers, use sectioning"
                )
        if file is None:
            loop = RuleLoop(rule, source, pool, budget, seed, signals, keep)
        else:
            loop = SavingLoop(rule, source, pool, budget, seed, signals, keep)
            loop.attach(file, saved, options["checkpoint_interval"])
        point_out_a_short_budget(rule, budget)
        yield loop


def request_of(options: RunOptions) -> Request:
    return request_for(options, options["threshold"]).require_width()


def is_papers_rule(method: object) -> bool:
    return isinstance(method, Algorithm1 | Oracle) or (
        isinstance(method, str) and method == "algorithm1"
    )


def rule_for(source: Source, options: RunOptions, request: Request, paired: bool = True) -> Rule:
    rule = choose_rule(
        request,
        RuleInputs(
            options,
            independent=source.independent,
            source=source,
            local_runs=options["local_runs"],
            min_samples=options["min_samples"],
            pair=source.pair if paired else None,
            is_ratio=source.is_ratio,
        ),
    )
    if options["keep_values"] and rule.settings.copies > 1:
        raise InputError("keep_values does not go with sectioning; leave one of them out")
    return rule


def as_read_by(rule: Rule, source: Source) -> Source:
    if source.pair and not rule.settings.pair:
        source = combined.difference_only(source)
    return _as_scaled(source, rule.settings.copies, rule.settings.scaling)


def point_out_a_short_budget(rule: Rule, budget: Budget) -> None:
    interval, stop = rule.needs
    if max(budget.samples, rule.used) < stop:
        lack = f"give an interval, which needs {interval:,}"
        if budget.samples >= interval:
            lack = f"reach the width, since no run stops before {stop:,}; min_samples lowers that"
        log.warning("stopwise: a budget of %s samples cannot %s", f"{budget.samples:,}", lack)


def printed_loop(
    source: Source,
    options: RunOptions,
    request: Request,
    budget: Budget,
    seed: int,
    signals: Signals,
) -> PrintedLoop:
    extra = {
        "relative_width": request.relative_width,
        "assume": options["assume"],
        "bounds": options["bounds"],
        "controls": options["controls"],
        "min_samples": options["min_samples"],
        "warmup": options["warmup"],
        "local_runs": options["local_runs"],
        "workers": options["workers"] != 1 and options["workers"],
        "executor": options["executor"],
        "checkpoint": options["checkpoint"],
        "keep_values": options["keep_values"],
        "statistic": labels_of(options["statistic"]) != "mean",
        "threshold": options["threshold"] is not None,
        "a ratio": source.is_ratio,
        "several widths": isinstance(request.width, dict),
    }
    if given := [name for name, value in extra.items() if value]:
        raise InputError(
            f"the paper's rules do not take {', '.join(given)}; use the default method"
        )
    assert isinstance(request.width, float)
    method = Algorithm1() if isinstance(options["method"], str) else options["method"]
    scaling = choose_scaling(options["scaling"], source.independent, source)
    source = combined.difference_only(source) if source.pair else source
    source = _as_scaled(source, scaling.sections, scaling.name)
    return PrintedLoop(method, source, scaling, request.width, request.level, budget, seed, signals)


def require_source(source: object) -> None:
    if not isinstance(source, Source):
        raise InputError(
            f"expected a source; got {checks.show(source)}. Wrap your simulator in stopwise.iid, "
            "stopwise.replications or stopwise.path, or pass values in hand to stopwise.interval"
        )


def _as_scaled(source: Source, sections: int, scaling: str | None) -> Source:
    """The source with just the parts that the scaling reads."""
    if sections > 1:
        return combined.sections(source, sections)
    return source if scaling == "supplied" else combined.values_only(source)
