"""A result in plain words."""

import math
from collections.abc import Iterable, Iterator

from ..._utils.checks import figure, listing, show
from ..._utils.quantiles import normal_quantile
from ...stats.diagnostics.records import LIGHT_INDEX, Forecast
from ..result import Outputs, Result, Results, results_of
from . import curves, reading, table
from .canvas import Style
from .numbers import duration, one_end, percent, roughly, rounded
from .outline import Block, Cells, Facts, Fold, Outline, Picture
from .plot import ESTIMATE, MOST, diagnostics, pictured, shares_an_axis

REASONS = {
    "max_samples": "the sample budget ran out",
    "max_time": "the time ran out",
    "source_ended": "the source ended",
    "interrupted": "the run was interrupted",
    "simulator_failed": "the simulator failed",
    "bad_value": "the source gave a bad value",
    "no_variation": "the output did not vary",
    "unstable": "the output does not settle",
    "mean_near_zero": "the mean is too near 0 for a relative width",
    "mostly_missing": "an output is nearly always missing",
    "running": "the run is still going",
    "end_of_data": "it needs more data",
}
ROOM_FOR_JUMPS = (
    "the room that the interval leaves for a rare jump, as when a small change tips a fee or a "
    'deadline in a few runs. If nothing in the model can flip like that, method="classical" '
    "(--method classical) drops that room"
)
_BASES = {
    "few_values": "small-sample interval, widened for skewness and for a value beyond those seen",
    "normal_theory": "the central limit theorem: the values are independent and look light-tailed",
    "spectrum": "the central limit theorem, allowing for any autocorrelation that fits the run",
    "local_runs": "how far short stretches of the run stray, which allows for heavy tails and long "
    "memory",
    "ordinary": "your assumption of light tails and short memory, widened for skewness",
    "stated": "the limit distribution for the tail or the long memory that you stated",
    "bounds": "the bounds that you gave: Gaffke's interval, for any independent values within them",
    "unseen_value": "values that have not varied, and room for a rare one that does",
    "student": "Student's t, for independent and nearly normal values",
    "short_path": "Student's t, for nearly normal values, allowing for correlated neighbours",
    "binomial": "independent trials: Clopper and Pearson's interval",
    "subsets": "subsets of the values",
    "known_quantiles": "the quantiles that you gave",
}


def _outcome(result: Outputs) -> str:
    """How the run ended, in a few words."""
    outputs = results_of(result)
    widths = "Width" if len(outputs) == 1 or outputs[0].curve else "Widths"
    if result.reason == "side_settled":
        return "Side settled" if len(outputs) == 1 else "Sides settled"
    if result.converged:
        return f"{widths} reached"
    if result.reason == "width_reached":
        return "No width was asked of this output"
    if result.reason == "pilot":
        has_forecast = any(one.forecast for one in outputs)
        return "Pilot run, " + ("with a forecast" if has_forecast else "which supports no forecast")
    asks_for_a_width = any(one.target_width is not None for one in outputs)
    if outputs[0].verdict and not asks_for_a_width:
        if any(one.verdict == "undecided" for one in outputs):
            return f"Side not settled: {REASONS[result.reason]}"
        return "Side settled"
    if result.reason != "end_of_data" or asks_for_a_width:
        return f"{widths} not reached: {REASONS[result.reason]}"
    if any(math.isinf(one.width) for one in outputs):
        whole = "both ends of an interval" if outputs[0].basis else "an interval"
        return "These values do not support " + (whole if len(outputs) == 1 else "every interval")
    return "Estimated from all the values"


def verdict(result: Outputs) -> str:
    """The first line of a printed result: how it ended, and how its intervals hold."""
    outputs = results_of(result)
    text = _outcome(result)
    if warnings := table.warnings_once(result, curves.QUIET * bool(outputs[0].curve)):
        text += ". Read the warning" + "s" * (len(warnings) > 1)
    if isinstance(result, Results) and result._curves:
        text += ". " + curves.holds(result.confidence_level, result.joint, len(result._curves) > 1)
    elif isinstance(result, Results) and len(outputs) > 1:
        how = "together" if result.joint else "one by one"
        text += f". The intervals hold {how} at {percent(result.confidence_level)}"
    return text + "."


def _tail(index: float, statistic: str) -> str:
    if index > LIGHT_INDEX:
        return "light, as far as the run shows"
    if index >= 2:
        return f"index about {index:.1f}: the variance is probably finite"
    harmless = ", which does not harm a quantile" * statistic.startswith("quantile")
    return f"heavy, index about {index:.1f}: the variance may be infinite{harmless}"


def _dependence(time: float, memory: str) -> str:
    worth = f"about {roughly(time)} values are worth one independent value"
    if memory == "long":
        return "long memory" + f": so far, {worth}" * (time > 2)
    if memory:
        return f"{worth if time > 2 else 'weak between neighbours'}, and there may be slower swings"
    return worth if time > 2 else "little or none" if time > 0.4 else "negative, which helps"


def _diagnostics(result: Result) -> list[tuple[str, str]]:
    rows, found = [], result.diagnostics
    if found.tail_index:
        rows.append(("tail", _tail(found.tail_index, result.statistic)))
    if found.correlation_time is not None:
        rows.append(("autocorrelation", _dependence(found.correlation_time, result._trace.memory)))
    if found.rate is not None and math.isfinite(result.width):
        cost = f"about {roughly(2 ** (1 / found.rate))}" if found.rate > 0.15 else "over 100"
        rows.append(("cost", f"halving the width takes {cost} times the samples"))
    return rows


def _times_usual(result: Result) -> float:
    """Our width over the usual theory's, or 0 if either is missing."""
    if not result.standard_error or math.isinf(result.width):
        return 0.0
    return result.width / (
        2 * normal_quantile((1 - result.confidence_level) / 2) * result.standard_error
    )


def _usual(result: Result) -> list[tuple[str, str]]:
    """What other tools would say, and why ours is wider if it is over twice as wide."""
    error, effective = result.standard_error, result.effective_samples
    if not (error and effective):
        return []
    text = (
        f"would give a standard error of {figure(error, 3)}, from {roughly(effective)} "
        f"effective samples"
    )
    if (times := _times_usual(result)) > 2 and result._trace.allows_for:
        text += f". This interval is {times:.1f} times as wide as theirs, to allow for "
        text += result._trace.allows_for
    return [("other tools", text)]


def _if_ordinary(outputs: list[Result]) -> list[tuple[str, str]]:
    widths = [
        figure(width, 3) + f" for {show(one.name)}" * (len(outputs) > 1)
        for one in outputs
        if (width := one._trace.if_ordinary)
    ]
    text = (
        f"the width would be {', '.join(widths[:8])}. If you know that the tails are light and the "
        'memory short, give assume="ordinary" (--assume ordinary)'
    )
    return [("if ordinary", text)] if widths else []


def if_stated(outputs: Iterable[Result]) -> list[tuple[str, str]]:
    """Where the default rule has met a heavy tail or long memory."""
    plain = (x for x in outputs if x.method == "default" and not x.assume and x.statistic == "mean")
    hard = [x for x in plain if (x.diagnostics.rate or 0.5) < 0.48 and x.basis != "bounds"]
    if not hard:
        return []
    text = "a known tail index can save many samples: assume=TailIndex(INDEX) (--assume tail=INDEX)"
    if any(one.diagnostics.correlation_time is not None for one in hard):
        text += ". For a queue's service times use ServiceTail, and for long memory Hurst"
    return [("if you know it", text)]


def _unseen(outputs: list[Result]) -> list[tuple[str, str]]:
    if not (share := max(one._trace.unseen or 0.0 for one in outputs)):
        return []
    text = f"one as common as {share:.{share < 0.095:d}%} may not have occurred yet"
    return [
        ("rare outcomes", f"{text}. If the values have limits, give bounds (--bounds LOW,HIGH)")
    ]


def missing_rows(outputs: Iterable[Result]) -> list[tuple[str, str]]:
    gapped = [one for one in outputs if one._trace.missing]
    if not gapped:
        return []
    names = dict.fromkeys(one.curve or one.name for one in gapped if one.name is not None)
    text = f"each {gapped[0].statistic} is over the replications that had a value"
    return [("missing values", f"in {listing(names, 8)}: " * bool(names) + text)]


def early_stop_rows(outputs: Iterable[Result]) -> list[tuple[str, str]]:
    """A line on the bias of estimates that stopped early at a threshold, if there are any."""
    if not any(map(table.stopped_early, outputs)):
        return []
    text = (
        "a run that stops once its side is clear gives an estimate that is biased away from the "
        "threshold. The interval still holds. To report the value itself, give a width and no "
        "threshold"
    )
    return [("stopped early", text)]


def _last_to_finish(outputs: list[Result]) -> list[Result]:
    """The outputs that set a run's length: the unfinished, or else the nearest to its width."""
    if unfinished := [one for one in outputs if table.is_short(one)]:
        return unfinished
    with_widths = [one for one in outputs if one.target_width and one.reason == "width_reached"]
    if not with_widths:
        return outputs
    return [max(with_widths, key=lambda one: one.width / (one.target_width or 1))]


def jump_rows(outputs: Iterable[Result]) -> list[tuple[str, str]]:
    """Where the room for a rare jump kept the run going, or withheld a verdict."""
    outputs = list(outputs)
    if any(one._trace.jump and one._trace.jump.prolonged for one in _last_to_finish(outputs)):
        return [("rare jumps", f"the run was kept going by {ROOM_FOR_JUMPS}")]
    if any(one._trace.jump and one._trace.jump.withheld_verdict for one in outputs):
        return [("rare jumps", f"a verdict is open only because of {ROOM_FOR_JUMPS}")]
    return []


def _controls(outputs: list[Result]) -> list[tuple[str, str]]:
    texts = [
        f"{'saved' if saved >= 0 else 'cost'} about {roughly(abs(saved))} samples"
        + f" for {show(one.name)}" * (len(outputs) > 1)
        for one in outputs
        if (saved := one.samples_saved)
    ]
    return [("controls", ", ".join(texts[:8]))] if texts else []


def _to_decide(outputs: list[Result]) -> list[tuple[str, str]]:
    counts = [
        f"{roughly(one.to_decide)} more {'clusters' if one.clusters else 'samples'}"
        + f" for {show(one.name)}" * (len(outputs) > 1)
        for one in outputs
        if one.to_decide
    ]
    text = f"about {', '.join(counts[:8])}, if the gap stays as estimated"
    return [("to decide", text)] if counts else []


def _forecast(ahead: Forecast) -> str:
    low, likely, high = map(roughly, (ahead.low, ahead.likely, ahead.high))
    text = f"about {likely} samples in all ({low} to {high})"
    if ahead.seconds:
        low, likely, high = map(duration, ahead.seconds)
        text += f"; {likely} more" + (f" ({low} to {high})" if low != high else "")
    return text


def _samples(result: Result) -> str:
    samples = [f"{result.n:,}"]
    if result.clusters:
        samples[0] += f" in {result.clusters:,} clusters, which weigh equally"
    for number, what in ((result.warmup, "cut as warm-up"), (result.skipped, "skipped")):
        if number:
            samples.append(f"{number:,} {what}")
    if result.n_total != result.n:
        samples.append(f"{result.n_total:,} in all")
    return "; ".join(samples)


def warning_rows(texts: Iterable[str]) -> list[tuple[str, str]]:
    return [("warning", x.strip() + "." * ("\n" not in x and x[-1:] != ".")) for x in texts]


def diagnostic_rows(result: Result) -> list[tuple[str, str]]:
    """What the interval rests on, and what the values are like."""
    basis = [("basis", _BASES[result.basis])] if result.basis else []
    if result.basis == "local_runs" and result.local_runs == "independent":
        basis = [("basis", "how far independent short runs stray, whatever their tail or memory")]
    return (
        basis + _usual(result) + _if_ordinary([result]) + _diagnostics(result) + if_stated([result])
    )


def _side(result: Result) -> str:
    """The verdict on a threshold, and why there is none if the interval seems to give one."""
    if result.threshold is None:
        return str(result.verdict)
    threshold = figure(result.threshold, 12)
    if result.verdict != "undecided":
        return f"{result.verdict} {threshold}"
    if result.low <= result.threshold <= result.high:
        return f"undecided about {threshold}"
    return (
        f"undecided about {threshold}. The interval excludes it, but a verdict also needs enough "
        "trustworthy values, and a margin in case skew has shortened one side by luck"
    )


def rows_of(result: Result) -> list[tuple[str, str]]:
    """Labelled facts about one output, for the terminal and for the page."""
    width = result.width
    rows = [(result.statistic, rounded(result.estimate, width) if result.n else "none")]
    if result.estimates:
        a, b = (figure(x, 6) for x in result.estimates)
        share = ", as a fraction of the second" * result.relative
        rows = [
            (result.statistic, f"{a} for the first, {b} for the second"),
            ("difference", f"{rows[0][1]}, the first minus the second{share}"),
        ]
    label = f"{percent(result.confidence_level)} interval"
    if math.isfinite(width):
        ends = f"{rounded(result.low, width)} to {rounded(result.high, width)}"
        rows.append((label, ends + (" (classical)" if result.method == "classical" else "")))
    else:
        rows.append((label, one_end(result.low, result.high) or "none can be supported"))
    if result.verdict:
        rows.append(("verdict", _side(result)))
    rows += _to_decide([result]) + early_stop_rows([result]) + jump_rows([result])
    asked = f" (asked for {figure(result.target_width, 4)})" if result.target_width else ""
    rows.append(("width", (figure(width, 4) if math.isfinite(width) else "infinite") + asked))
    rows += [("held back", result._trace.held_by)] * (
        bool(result._trace.held_by) and table.is_short(result)
    )
    rows += [("samples", _samples(result)), *missing_rows([result]), *_controls([result])]
    rows += reading.rows([result])
    if result.r_hat is not None:
        rows.append(("R-hat", f"{result.r_hat:.3f}"))
    rows += diagnostic_rows(result) + _unseen([result])
    if result.forecast:
        rows.append(("forecast", _forecast(result.forecast)))
    return rows + warning_rows(result.warnings)


def assuming(assume: str | None) -> str:
    return f"assuming {assume}" + " output" * (assume == "ordinary") if assume else ""


def provenance(result: Outputs) -> str:
    one = results_of(result)[0]
    parts = [f"stopwise {one.version}", f"method {one.method}", one.scaling]
    parts.append(one.assume and assuming(one.assume))
    parts.append(one.local_runs and f"local_runs={one.local_runs}")
    parts.append(None if one.seed is None else f"seed {one.seed}")
    return ", ".join(filter(None, parts))


def shared_rows(results: Results) -> list[tuple[str, str]]:
    """What stands under the table of several outputs."""
    outputs = results_of(results)
    rows = [("samples", _samples(outputs[0]))] if {results.n} == {x.n for x in outputs} else []
    rows += missing_rows(outputs) + _controls(outputs) + reading.rows(outputs)
    if forecasts := [(one.forecast, one.name) for one in outputs if one.forecast]:
        slowest, name = max(forecasts, key=lambda pair: pair[0].likely)
        rows.append(("forecast", f"{_forecast(slowest)}, for {show(name)}"))
    if wide := [one for one in outputs if _times_usual(one) > 2 and one._trace.allows_for]:
        names = listing((one.name for one in wide), 8)
        why = "; ".join(dict.fromkeys(one._trace.allows_for for one in wide))
        rows.append(("other tools", f"{names}: over twice as wide as theirs, to allow for {why}"))
    return (
        rows
        + _to_decide(outputs)
        + early_stop_rows(outputs)
        + jump_rows(outputs)
        + _if_ordinary(outputs)
        + if_stated(outputs)
        + _unseen(outputs)
        + warning_rows(table.warnings_once(results))
    )


def _of_curves(results: Results) -> list[tuple[str, str]]:
    outputs = results_of(results)
    rows = [("samples", f"{results.n:,} replications"), *missing_rows(outputs)]
    rows += jump_rows(outputs)
    if forecasts := [one.forecast for one in outputs if one.forecast]:
        rows.append(("forecast", _forecast(max(forecasts, key=lambda x: x.likely))))
    return rows + warning_rows(table.warnings_once(results, curves.QUIET))


def outline(result: Outputs, page: bool) -> Outline:
    """A page adds the main picture, and moves each output's diagnostics into a fold."""
    outputs = results_of(result)
    above: list[Block]
    if isinstance(result, Results) and result._curves:
        above = [Cells(curves.cells(result)), *[table.SHORT] * any(map(table.is_short, outputs))]
        above += curves.note_on_peaks(outputs)
        below = [Facts(_of_curves(result))]
    elif isinstance(result, Results) and len(outputs) > 1:
        folded = ("other tools", "if ordinary") if page and len(outputs) <= MOST else ()
        above = [Cells(table.cells(result)), *[table.SHORT] * any(map(table.is_short, outputs))]
        below = [Facts([row for row in shared_rows(result) if row[0] not in folded])]
    else:
        rest = diagnostic_rows(outputs[0]) if page else []
        above = [Facts([row for row in rows_of(outputs[0]) if row not in rest], outputs[0].name)]
        below = []
    if page and any(map(ESTIMATE.applies, outputs)):
        from .overview import overview  # It draws groups as a sweep, whose words come from here.

        above.append(Picture(overview(result, False, Style()), "Each estimate with its interval"))
    blocks = [*above, *below, *(_folds(result) if page else ())]
    fine = not table.warnings_once(result, curves.QUIET) and (
        result.converged or outputs[0].target_width is None
    )
    return Outline(verdict(result), fine, blocks, provenance(result))


def _folds(result: Outputs) -> Iterator[Block]:
    outputs = curves.examined(result) if isinstance(result, Results) else [result]
    for one in (shown := pictured(outputs)):
        title = "Diagnostics" + f" for {one.name}" * (len(outputs) > 1)
        yield Fold(title, diagnosed(one, result.confidence_level, shares_an_axis(result)))
    if len(shown) < len(outputs):
        yield f"Diagnostics are shown for {len(shown)} of {len(outputs):,} outputs."


def diagnosed(one: Result, level: float, with_estimate: bool) -> list[Block]:
    """How one interval came about, in words and panels."""
    about = "The trace, the width against the samples, the local runs and the tail"
    return [Facts(diagnostic_rows(one)), Picture(diagnostics(one, level, with_estimate), about)]
