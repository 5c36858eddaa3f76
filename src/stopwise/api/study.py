"""Repeat a stopping rule and count how often it covers."""

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Unpack, overload

import numpy as np

from .._utils import checks
from .._utils.batch import Batch
from .._utils.errors import InputError
from .._utils.signals import Signals
from ..options.declaration import changed, filled, takes_options
from ..options.groups import RunOptions
from ..options.methods import is_as_printed
from ..results.fields import DONE
from ..results.report.progress import reporter, status
from ..results.result import Result, ResultOrResults, Results, results_of
from ..results.study import Ladder, Study
from ..runner.driver import Driver, Ended, log
from ..runner.repeat_check import RepeatCheck
from ..runner.replay import Probe, first_values, is_worth_a_replay
from ..runner.run import SequentialRun
from ..runner.start import request_of, start
from ..runner.workers.choose_pool import pool_for
from ..runner.workers.payload import Payload
from ..runner.workers.pool import WAITING, Pool
from ..sources.base import Source
from ..sources.seeds import STUDY, Seeds, seed_of
from ..stats.estimands.base import is_plain_mean
from ..stopping.request import Request, full_widths
from .run import run

Mean = float | Mapping[str, float]
Experiment = Source | Callable[[int], Result | Results]
_ITS_OWN = ("rng", "workers", "executor", "progress")
"""The options of the study as a whole. The others are for each run."""


def _trials(payload: Payload, indices: range) -> list[list[tuple[float, ...]]]:
    experiment, options, widths, mean, seeds = payload.content
    rows = []
    for index in indices:
        seed = seed_of(seeds.child(STUDY, index).generator())
        if widths:
            results = _descend(experiment, widths, options | {"rng": seed})
        elif isinstance(experiment, Source):
            results = [run(experiment, **options | {"rng": seed})]
        else:
            results = [experiment(seed)]
        for result in results:
            if result.reason == "interrupted":
                raise KeyboardInterrupt
            if result.error is not None:
                result.error.add_note(f"In run {index} of the study, with rng={seed}.")
                raise result.error
        rows.append([_scored(result, mean) for result in results])
    return rows


def _descend(source: Source, widths: list[float], options: RunOptions) -> list[ResultOrResults]:
    """What `run` gives at each falling width. One run passes through them all."""
    first, *rest = (filled(RunOptions, {**options, "width": width}) for width in widths)
    if is_as_printed(options["method"]):  # Their local runs depend on the width.
        return [run(source, **each) for each in (first, *rest)]
    with Driver(first) as driver:
        started = start(driver, source, first)
        assert isinstance(started, SequentialRun)
        started.rule.history.is_wanted = False
        ladder = _FallingWidths(started, list(map(request_of, rest)))
        last = driver.drive(ladder, status)
    return [*ladder.passed, last]


class _FallingWidths:
    """A run that goes on to each narrower width. The results before the last are `passed`."""

    def __init__(self, run: SequentialRun, narrower: list[Request]) -> None:
        self.run, self.narrower, self.passed = run, narrower, list[ResultOrResults]()
        self.save, self.close, self.probes = run.save, run.close, run.probes

    def step(self) -> None:
        if reason := self.run.driver.step(self.run):
            if not (self.narrower and reason in DONE):
                raise Ended(reason)
            self._pass(reason)

    def _pass(self, reason: str) -> None:
        self.passed.append(self.run.result(reason))
        self.run.rule.aim(self.narrower.pop(0))

    def result(self, reason: str) -> ResultOrResults:
        while self.narrower:
            self._pass(reason)
        return self.run.result(reason)


def _scored(result: Result | Results, mean: Mean) -> tuple[float, ...]:
    pairs = _with_means(result, mean)
    return (
        any(one.high < true for one, true in pairs),
        any(one.low > true for one, true in pairs),
        result.converged,
        any(np.isinf(one.width) for one, _ in pairs),
        any(set(one.warning_codes) - {"classical", "likely_slip"} for one, _ in pairs),
        float(result.n_total),
    )


def _with_means(result: Result | Results, mean: Mean) -> list[tuple[Result, float]]:
    outputs = {one.name: one for one in results_of(result)}
    if not isinstance(mean, Mapping):
        return [(one, mean) for one in outputs.values()]
    if not mean.keys() <= outputs.keys():
        raise InputError(
            f"mean names {checks.listing(mean)}, but the outputs are {checks.listing(outputs)}"
        )
    return [(outputs[name], true) for name, true in mean.items()]


@overload
def study(
    source: Experiment,
    *,
    mean: Mean | None = None,
    runs: int = 1000,
    widths: None = None,
    **options: Unpack[RunOptions],
) -> Study: ...
@overload
def study(
    source: Source,
    *,
    mean: Mean | None = None,
    runs: int = 1000,
    widths: Iterable[float],
    **options: Unpack[RunOptions],
) -> Ladder: ...
@takes_options()
def study(
    source: Experiment,
    *,
    mean: Mean | None = None,
    runs: int = 1000,
    widths: Iterable[float] | None = None,
    **options: Unpack[RunOptions],
) -> Study | Ladder:
    """Repeat a run many times, on all cores, and count how often its interval holds the true mean.

    Parameters
    ----------
    source : Source or function
        A source, or a function from a seed to a result, as for a study of `interval`.
    mean : float or mapping, optional
        The true value, or one for each output. Built-in models know theirs.
    runs : int
        How often to repeat the run.
    widths : list of float, optional
        Measure at each of these widths, from one set of runs.

    Returns
    -------
    Study or Ladder
        A `Ladder` if `widths` is given.

    Examples
    --------
    >>> from stopwise import models, study
    >>> study(models.normal(), width=0.2, runs=50, rng=1, workers=1).converged
    1.0
    """
    each_run = filled(RunOptions, {key: x for key, x in options.items() if key not in _ITS_OWN})
    given = changed(RunOptions, each_run)
    if not isinstance(source, Source) and (given or widths is not None or not callable(source)):
        raise InputError("study takes a source with the options of run, or a function of a seed")
    if options["checkpoint"] is not None:
        raise InputError("the runs of a study cannot share a checkpoint; leave it out")
    mean = _true_value(source, mean, options)
    runs = checks.count("runs", runs)
    seed = seed_of(options["rng"])
    rungs = _falling_widths(widths, options)
    content = (source, each_run, rungs, mean, Seeds(seed))
    workers, executor = options["workers"], options["executor"]
    pool = pool_for(-1 if workers is None and executor is None else workers, executor, content)
    size = min(max(runs // (16 * pool.window), 1), 25) if pool else 1
    jobs = (range(i, min(i + size, runs)) for i in range(0, runs, size))
    rows: list[list[tuple[float, ...]]] = []
    bar = reporter(options["progress"], lambda done: (done / runs, f"{done:,} of {runs:,} runs"))
    with contextlib.closing(pool) if pool else contextlib.nullcontext(), bar as show:
        if pool and pool.is_local and isinstance(source, Source):
            _compare_with_workers(source, Seeds(seed), pool)
        local = (_trials(Payload(None, content), job) for job in jobs)
        for some in pool.ordered(_trials, jobs) if pool else local:
            if some is not WAITING:
                rows += some
                if show:
                    show(len(rows))
    studies = [Study.of(table, seed) for table in np.array(rows).transpose(1, 2, 0)]
    return Ladder(zip(rungs, studies, strict=True)) if rungs else studies[0]


def _true_value(source: Experiment, mean: Mean | None, options: RunOptions) -> Mean:
    """The value that the intervals should hold: the one given, or else the source's own mean."""
    if mean is None:
        if not is_plain_mean(options["statistic"]):
            raise InputError(
                "a study needs the statistic's true value: give it as mean, or by name for a list"
            )
        mean = getattr(source, "mean", None)
    if mean is None:
        raise InputError("a study needs the true mean of this source: give mean")
    for value in mean.values() if isinstance(mean, Mapping) else [mean]:
        checks.number("mean", value)
    return mean


def _falling_widths(widths: Iterable[float] | None, options: RunOptions) -> list[float]:
    """The widths of a ladder, from the widest down. Empty if the study has one width."""
    if widths is None:
        return []
    listed = list(widths) if np.iterable(widths) else []
    if not listed or full_widths(options)[0] is not None:
        raise InputError("give width, or widths as a list such as [0.4, 0.2, 0.1]")
    return sorted({checks.number("each width", x, above=0) for x in listed}, reverse=True)


def _compare_with_workers(source: Source, seeds: Seeds, pool: Pool) -> None:
    """Refuse a model that is another on the workers, and point out one that does not repeat."""
    # With a timeout, each run has workers of its own, and nothing here would end a call.
    if source.timeout_in_process or not is_worth_a_replay(source):
        return
    values = WAITING
    task = pool.submit(_first_values_on_worker, seeds)
    while values is WAITING:
        values = pool.wait(task)
    if values is None:
        return
    probe = Probe(
        values=values,
        seeds=seeds,
        find_source=_source_in,
        made_on_worker=True,
        is_independent=source.independent,
    )
    check = RepeatCheck(pool.content, pool, Signals())
    check.finish({0: probe}, math.inf)
    for text in check.warnings.values():
        log.warning("stopwise: %s", text)


def _source_in(payload: Payload) -> Source:
    return payload.content[0]


def _first_values_on_worker(payload: Payload, seeds: Seeds) -> Batch | None:
    """A run's first values. None if the model fails, which the study's own runs will report."""
    with contextlib.suppress(Exception):
        return first_values(_source_in(payload), seeds)
    return None
