"""Labelled facts about estimates, for the terminal and for the page. Each function gives rows."""

import math
from collections.abc import Iterable, Sequence

from ..._utils.checks import figure, listing, show
from ..._utils.quantiles import normal_quantile
from ...stats.diagnostics.records import LIGHT_INDEX, Forecast
from ..estimate import Estimate, is_short, stopped_early
from ..table import Table
from . import reading
from .numbers import (
    duration,
    effective_if_fewer,
    one_end,
    percent,
    roughly,
    rounded,
    width_in_words,
)
from .outputs import events_of, warnings_once

Rows = list[tuple[str, str]]
"""A label and a text for each fact."""

NAMED = 8
"""The most outputs that one fact names."""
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
    "set_aside": "the search needed no more of it",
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


def of_one(one: Estimate) -> Rows:
    """All the facts about a result that is printed alone."""
    rows = _estimate(one) + _interval(one)
    if one.verdict:
        rows.append(("verdict", _side(one)))
    rows += _to_decide([one]) + early_stop([one]) + jumps([one]) + _width(one)
    rows += [("samples", _samples(one))]
    rows += simulated_time([one]) + missing([one]) + _controls([one]) + reading.rows([one])
    if one.r_hat is not None:
        rows.append(("R-hat", f"{one.r_hat:.3f}"))
    rows += diagnostics(one) + _unseen([one])
    if one.forecast:
        rows.append(("forecast", _forecast(one.forecast)))
    return rows + warnings(one.warnings)


def of_several(table: Table) -> Rows:
    """The facts under the table of several outputs."""
    outputs = list(table)
    rows = []
    if {one.n for one in outputs} == {table.n} and not events_of(table.first):
        rows.append(("samples", _samples(table.first)))
    rows += simulated_time(outputs) + missing(outputs) + _controls(outputs) + reading.rows(outputs)
    forecasts = [(one.forecast, one.name) for one in outputs if one.forecast]
    if forecasts:
        slowest, name = max(forecasts, key=lambda pair: pair[0].likely)
        rows.append(("forecast", f"{_forecast(slowest)}, for {show(name)}"))
    rows += _wider_than_usual(outputs) + _to_decide(outputs) + early_stop(outputs) + jumps(outputs)
    rows += _if_ordinary(outputs) + if_stated(outputs) + _unseen(outputs)
    return rows + warnings(warnings_once(table))


def of_curves(table: Table, quiet: Sequence[str]) -> Rows:
    """The facts under the table of curves, without the warnings whose codes are `quiet`."""
    rows = [("samples", f"{table.n:,} replications"), *missing(table), *jumps(table)]
    forecasts = [one.forecast for one in table if one.forecast]
    if forecasts:
        rows.append(("forecast", _forecast(max(forecasts, key=lambda ahead: ahead.likely))))
    return rows + warnings(warnings_once(table, quiet))


def warnings(texts: Iterable[str]) -> Rows:
    return [("warning", _with_full_stop(text)) for text in texts]


def _with_full_stop(text: str) -> str:
    """A text as a sentence. One of several lines may end in a program's own output."""
    if "\n" in text or text.endswith("."):
        return text.strip()
    return f"{text.strip()}."


def _for_each(texts: Iterable[tuple[Estimate, str]], among: Sequence[Estimate]) -> str:
    """A few texts in a list, each with the name of its output if there are several."""
    if len(among) == 1:
        return ", ".join(text for _, text in texts)
    return ", ".join([f"{text} for {show(one.name)}" for one, text in texts][:NAMED])


# The estimate and its interval.


def _estimate(one: Estimate) -> Rows:
    estimate = rounded(one.estimate, one.width) if one.n else "none"
    if not one.estimates:
        return [(one.statistic, estimate)]
    first, second = (figure(x, 6) for x in one.estimates)
    difference = f"{estimate}, the first minus the second"
    if one.relative:
        difference += ", as a fraction of the second"
    return [
        (one.statistic, f"{first} for the first, {second} for the second"),
        ("difference", difference),
    ]


def _interval(one: Estimate) -> Rows:
    label = f"{percent(one.confidence_level)} interval"
    if not math.isfinite(one.width):
        return [(label, one_end(one.low, one.high) or "none can be supported")]
    ends = f"{rounded(one.low, one.width)} to {rounded(one.high, one.width)}"
    return [(label, f"{ends} (classical)" if one.method == "classical" else ends)]


def _width(one: Estimate) -> Rows:
    text = width_in_words(one.width, digits=4)
    if one.target_width:
        text += f" (asked for {figure(one.target_width, 4)})"
    rows = [("width", text)]
    if one._trace.held_by and is_short(one):
        rows.append(("held back", one._trace.held_by))
    return rows


def _side(one: Estimate) -> str:
    """The verdict on a threshold, and why there is none if the interval seems to give one."""
    if one.threshold is None:
        return str(one.verdict)
    threshold = figure(one.threshold, 12)
    if one.verdict != "undecided":
        return f"{one.verdict} {threshold}"
    if one.low <= one.threshold <= one.high:
        return f"undecided about {threshold}"
    return (
        f"undecided about {threshold}. The interval excludes it, but a verdict also needs enough "
        "trustworthy values, and a margin in case skew has shortened one side by luck"
    )


def _to_decide(outputs: Sequence[Estimate]) -> Rows:
    counts = [
        (one, f"{roughly(one.to_decide)} more {'clusters' if one.clusters else 'samples'}")
        for one in outputs
        if one.to_decide
    ]
    if not counts:
        return []
    return [("to decide", f"about {_for_each(counts, outputs)}, if the gap stays as estimated")]


def early_stop(outputs: Iterable[Estimate]) -> Rows:
    """The bias of estimates that stopped early at a threshold, if there are any."""
    if not any(map(stopped_early, outputs)):
        return []
    text = (
        "a run that stops once its side is clear gives an estimate that is biased away from the "
        "threshold. The interval still holds. To report the value itself, give a width and no "
        "threshold"
    )
    return [("stopped early", text)]


def jumps(outputs: Iterable[Estimate]) -> Rows:
    """Whether the room for a rare jump kept the run going, or withheld a verdict."""
    outputs = list(outputs)
    if any(one._trace.jump and one._trace.jump.prolonged for one in _last_to_finish(outputs)):
        return [("rare jumps", f"the run was kept going by {ROOM_FOR_JUMPS}")]
    if any(one._trace.jump and one._trace.jump.withheld_verdict for one in outputs):
        return [("rare jumps", f"a verdict is open only because of {ROOM_FOR_JUMPS}")]
    return []


def _last_to_finish(outputs: list[Estimate]) -> list[Estimate]:
    """The outputs that set a run's length: the unfinished, or else the nearest to its width."""
    unfinished = [one for one in outputs if is_short(one)]
    if unfinished:
        return unfinished
    with_widths = [one for one in outputs if one.target_width and one.reason == "width_reached"]
    if not with_widths:
        return outputs
    return [max(with_widths, key=lambda one: one.width / (one.target_width or 1))]


# The samples.


def simulated_time(outputs: Iterable[Estimate]) -> Rows:
    """How long event simulations ran on their own clock, and how much of that was cut."""
    on_clock = [one for one in outputs if one.simulated_time is not None]
    if not on_clock:
        return []
    text = _span(one.simulated_time or 0 for one in on_clock)
    if any(one.warmup_time for one in on_clock):
        text += f", of which {_span(one.warmup_time or 0 for one in on_clock)} was cut as warm-up"
    else:
        text += ", with no warm-up cut"
    return [("simulated time", text)]


def _span(times: Iterable[float]) -> str:
    every = sorted(times)
    least, most = (f"{float(f'{x:.4g}'):,.12g}" for x in (every[0], every[-1]))
    return least if least == most else f"{least} to {most}"


def _samples(one: Estimate) -> str:
    parts = [f"{events_of(one)} events in {one.n:,} trials" if events_of(one) else f"{one.n:,}"]
    if one.clusters:
        parts[0] += f" in {one.clusters:,} clusters, which weigh equally"
    if one.warmup:
        parts.append(f"{one.warmup:,} cut as warm-up")
    if one.skipped:
        parts.append(f"{one.skipped:,} skipped")
    if one.n_total != one.n:
        parts.append(f"{one.n_total:,} in all")
    return "; ".join(parts)


def missing(outputs: Iterable[Estimate]) -> Rows:
    gapped = [one for one in outputs if one._trace.missing]
    if not gapped:
        return []
    text = f"each {gapped[0].statistic} is over the replications that had a value"
    names = dict.fromkeys(one.curve or one.name for one in gapped if one.name is not None)
    return [("missing values", f"in {listing(names, NAMED)}: {text}" if names else text)]


def _controls(outputs: Sequence[Estimate]) -> Rows:
    texts = []
    for one in outputs:
        if one.samples_saved:
            verb = "saved" if one.samples_saved > 0 else "cost"
            texts.append((one, f"{verb} about {roughly(abs(one.samples_saved))} samples"))
    return [("controls", _for_each(texts, outputs))] if texts else []


def _forecast(ahead: Forecast) -> str:
    low, likely, high = map(roughly, (ahead.low, ahead.likely, ahead.high))
    text = f"about {likely} samples in all ({low} to {high})"
    return f"{text}; {time_to_go(ahead.seconds)}" if ahead.seconds else text


def time_to_go(seconds: Sequence[float], of_what: str = "") -> str:
    """A low, a likely and a high number of seconds, in words."""
    low, likely, high = map(duration, seconds)
    text = f"{likely} more{of_what}"
    return text if low == high else f"{text} ({low} to {high})"


def _unseen(outputs: Sequence[Estimate]) -> Rows:
    chance = max(one._trace.unseen or 0.0 for one in outputs)
    if not chance:
        return []
    decimals = 1 if chance < 0.095 else 0
    text = (
        f"one as common as {chance:.{decimals}%} may not have occurred yet. If the values have "
        "limits, give bounds (--bounds LOW,HIGH)"
    )
    return [("rare outcomes", text)]


# What the interval rests on.


def diagnostics(one: Estimate) -> Rows:
    """What the interval rests on, and what the values are like."""
    return _basis(one) + _usual(one) + _if_ordinary([one]) + _character(one) + if_stated([one])


def _basis(one: Estimate) -> Rows:
    if one.basis == "local_runs" and one.local_runs == "independent":
        return [("basis", "how far independent short runs stray, whatever their tail or memory")]
    return [("basis", _BASES[one.basis])] if one.basis else []


def _character(one: Estimate) -> Rows:
    """The tail, the autocorrelation, and what they make precision cost."""
    rows, found = [], one.diagnostics
    if found.tail_index:
        rows.append(("tail", _tail(found.tail_index, one.statistic)))
    if found.correlation_time is not None:
        rows.append(("autocorrelation", _dependence(found.correlation_time, one._trace.memory)))
    if found.rate is not None and math.isfinite(one.width):
        cost = f"about {roughly(2 ** (1 / found.rate))}" if found.rate > 0.15 else "over 100"
        rows.append(("cost", f"halving the width takes {cost} times the samples"))
    return rows


def _tail(index: float, statistic: str) -> str:
    if index > LIGHT_INDEX:
        return "light, as far as the run shows"
    if index >= 2:
        return f"index about {index:.1f}: the variance is probably finite"
    text = f"heavy, index about {index:.1f}: the variance may be infinite"
    return f"{text}, which does not harm a quantile" if statistic.startswith("quantile") else text


def _dependence(time: float, memory: str) -> str:
    worth = f"about {roughly(time)} values are worth one independent value"
    is_strong = time > 2
    if memory == "long":
        return f"long memory: so far, {worth}" if is_strong else "long memory"
    if memory:
        return (
            f"{worth if is_strong else 'weak between neighbours'}, and there may be slower swings"
        )
    if is_strong:
        return worth
    return "little or none" if time > 0.4 else "negative, which helps"


def _times_usual(one: Estimate) -> float:
    """Our width over the usual theory's, or 0 if either is missing."""
    if not one.standard_error or math.isinf(one.width):
        return 0.0
    usual = 2 * normal_quantile((1 - one.confidence_level) / 2) * one.standard_error
    return one.width / usual


def _is_much_wider(one: Estimate) -> bool:
    """Whether it is over twice as wide as the usual interval, for a cause that can be named."""
    return _times_usual(one) > 2 and bool(one._trace.allows_for)


def _usual(one: Estimate) -> Rows:
    """What other tools would say, and why ours is wider if it is much wider."""
    error, effective = one.standard_error, one.effective_samples
    if not (error and effective):
        return []
    text = f"would give a standard error of {figure(error, 3)}"
    if worth := effective_if_fewer(one):
        text += f", since the samples are worth about {worth} independent ones"
    if _is_much_wider(one):
        text += f". This interval is {_times_usual(one):.1f} times as wide as theirs, to allow for "
        text += one._trace.allows_for
    return [("other tools", text)]


def _wider_than_usual(outputs: Sequence[Estimate]) -> Rows:
    wide = [one for one in outputs if _is_much_wider(one)]
    if not wide:
        return []
    names = listing((one.name for one in wide), NAMED)
    causes = "; ".join(dict.fromkeys(one._trace.allows_for for one in wide))
    return [("other tools", f"{names}: over twice as wide as theirs, to allow for {causes}")]


def _if_ordinary(outputs: Sequence[Estimate]) -> Rows:
    widths = [(one, figure(one._trace.if_ordinary, 3)) for one in outputs if one._trace.if_ordinary]
    if not widths:
        return []
    text = (
        f"the width would be {_for_each(widths, outputs)}. If you know that the tails are light "
        'and the memory short, give assume="ordinary" (--assume ordinary)'
    )
    return [("if ordinary", text)]


def if_stated(outputs: Iterable[Estimate]) -> Rows:
    """Advice to state what is known, where the default rule has met a heavy tail or long memory."""
    hard = [one for one in outputs if _could_gain_from_a_statement(one)]
    if not hard:
        return []
    text = "a known tail index can save many samples: assume=TailIndex(INDEX) (--assume tail=INDEX)"
    if any(one.diagnostics.correlation_time is not None for one in hard):
        text += ". For a queue's service times use ServiceTail, and for long memory Hurst"
    return [("if you know it", text)]


def _could_gain_from_a_statement(one: Estimate) -> bool:
    if one.method != "default" or one.assume or one.statistic != "mean" or one.basis == "bounds":
        return False
    return (one.diagnostics.rate or 0.5) < 0.48


def assuming(assume: str) -> str:
    return "assuming ordinary output" if assume == "ordinary" else f"assuming {assume}"


def origin(one: Estimate, seed: int | None, shares_streams: bool = False) -> str:
    """The last line of a report: the version, any choice of method, and the seed."""
    parts = [f"stopwise {one.version}"]
    if one.method != "default":
        parts.append(f"method {one.method}")
    if one.assume:
        parts.append(assuming(one.assume))
    if seed is not None and shares_streams:
        parts.append("common random numbers")
    if seed is not None:
        parts.append(f"seed {seed}")
    return ", ".join(parts)
