"""One result from runs that are all in hand."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from .._utils.batch import Batch, conform, join
from ..options.groups import DataOptions
from ..results.amend import amend, amend_each
from ..results.points import Point
from ..results.result import ResultOrResults, results_of
from ..stats.intervals.normal_theory import LEAST_PATH
from ..stopping.choose_rule import choose_rule_in_hand
from ..stopping.conclusions.agreement import compare_runs, transients
from ..stopping.conclusions.conclude import conclude
from ..stopping.request import Request
from ..stopping.rule import Rule
from ..stopping.rule_inputs import Few
from ..stopping.survey import survey


@dataclass(frozen=True)
class Values:
    """One run, less any counted warm-up."""

    title: str
    batches: Callable[[], Iterable[Batch]]
    n: int


@dataclass(frozen=True)
class Pooling:
    request: Request
    options: DataOptions
    """Options whose warm-up is "auto" or 0, since a counted one is cut from each run beforehand."""
    is_ratio: bool
    pair: str | None = None
    few: Few = "values"
    point: Point | None = None
    """The labels of the group, which a function may name."""
    has_baseline: bool = False

    def rule(
        self,
        batches: Iterable[Batch],
        alone: bool = False,
        chains: Sequence[str] = (),
        **changes: Unpack[DataOptions],
    ) -> Rule:
        options, few = self.options | changes, None if chains else self.few
        rule = choose_rule_in_hand(
            self.request,
            options,
            self.is_ratio,
            chains,
            self.pair,
            few,
            self.point,
            self.has_baseline,
        )
        if alone:
            rule.history.is_wanted = False
        for batch in batches:
            survey(rule, batch)
        return rule

    def result(self, runs: Sequence[Values]) -> ResultOrResults:
        """Runs of one length stay apart, as chains. Others are joined end to end."""
        lengths = {run.n for run in runs}
        apart = not self.is_ratio and self.options["nan_policy"] != "omit"
        if len(runs) == 1:
            rule = self.rule(runs[0].batches())
        elif len(lengths) == 1 and min(lengths) >= LEAST_PATH and apart:
            rule = self.rule(_side_by_side(runs), chains=[run.title for run in runs])
        else:
            return self._joined(runs)
        short = rule.targets[0].series.length < rule.method.least and len(runs) > 1
        return self._joined(runs) if short else conclude(rule, "end_of_data", rule.used)

    def _joined(self, runs: Sequence[Values]) -> ResultOrResults:
        independent = self.options["independent"]
        alone = [self.rule(run.batches(), alone=True) for run in runs]
        series = [[target.series for target in rule.targets] for rule in alone]
        cuts = [outputs[0].skipped for outputs in series]
        rest = (_after(run.batches(), cut) for run, cut in zip(runs, cuts, strict=True))
        whole = self.rule(itertools.chain.from_iterable(rest), warmup=0)
        result = conclude(whole, "end_of_data", whole.used + sum(cuts))
        result = amend(result, {}, warmup=sum(cuts))
        titles, found = [run.title for run in runs], []
        for one in results_of(result):
            each = [
                x[r.names.index(one.name) if r.names else 0]
                for x, r in zip(series, alone, strict=True)
            ]
            found.append(compare_runs(each, titles, independent, len(whole.goals)))
            if not (independent or self.options["warmup"]):
                found[-1] |= transients(each, titles)
        return amend_each(result, found)


def _after(batches: Iterable[Batch], cut: int) -> Iterator[Batch]:
    for batch in batches:
        batch, cut = batch[cut:], max(cut - len(batch), 0)
        if len(batch):
            yield batch


def _side_by_side(runs: Sequence[Values]) -> Iterator[Batch]:
    size = max(2**18 // len(runs), 256)
    for pieces in zip(*(_in_pieces(run.batches(), size) for run in runs), strict=True):
        names = pieces[0].names
        yield Batch(names, np.concatenate([conform(x, names, 0).data for x in pieces], axis=1))


def _in_pieces(batches: Iterable[Batch], size: int) -> Iterator[Batch]:
    held: list[Batch] = []
    count = 0
    for batch in batches:
        while count + len(batch) >= size:
            yield join([*held, batch[: size - count]], 0)
            batch, held, count = batch[size - count :], [], 0
        held.append(batch)
        count += len(batch)
    if count:
        yield join(held, 0)
