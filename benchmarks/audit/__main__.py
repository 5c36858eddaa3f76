"""Draw studies at random, list the worst, and run those again on fresh seeds."""

import argparse
import collections
import sys
from collections.abc import Callable, Iterable
from functools import partial

from loky import get_reusable_executor

from .scores import Score, score

SHOWN = 8
"""Studies in each list."""


def scores_of(seed: int, indices: Iterable[int], run_seeds: range) -> list[Score]:
    return list(get_reusable_executor().map(partial(score, seed, run_seeds=run_seeds), indices))


def suspects(scores: list[Score]) -> list[int]:
    """The worst by unwarned misses, and any other that is near its limit."""
    ranked = sorted(scores, key=lambda one: one.limit - one.silent)
    near = [one for one in ranked[SHOWN:] if one.silent > 0.9 * one.limit]
    return [one.index for one in ranked[:SHOWN] + near if not one.error]


def fails(one: Score) -> bool:
    return bool(one.error) or (one.silent > one.limit and not one.excuse)


def show(seed: int, title: str, scores: Iterable[Score], figures: Callable[[Score], str]) -> None:
    print(f"\n{title}")
    for one in scores:
        run_seed = one.silent_seeds[0] if one.silent_seeds else 0
        print(f"- {figures(one)}\n  {one.words}")
        print("  >>> from benchmarks.audit import draw_study")
        print(f"  >>> print(draw_study({seed}, {one.index}).run({run_seed}))")


def _misses(one: Score) -> str:
    known = f", of a known kind: {one.excuse}" if one.excuse else ""
    status = "OVER ITS LIMIT" + known if one.silent > one.limit else "within its limit"
    return (
        f"{one.silent:.1%} missed unwarned and {one.misses / one.runs:.1%} in all, of {one.runs} "
        f"runs with a median n of {one.n:g}: {status}"
    )


def _warnings(one: Score) -> str:
    codes = (f"{code} {count / one.runs:.0%}" for code, count in one.needless.items() if code)
    return f"{one.false_alarms:.0%} were warned though they covered: {', '.join(codes)}"


def _cost(one: Score) -> str:
    return f"{one.cost:.1f} times what one system needs with a known variance, at n = {one.n:g}"


def summary(scores: list[Score], again: list[Score]) -> str:
    usual = [one for one in scores if one.level == 0.95 and not one.error]
    runs = sum(one.runs for one in usual)
    over = [one for one in again if one.silent > one.limit]
    codes = sum((one.needless for one in usual), collections.Counter())
    warned = codes.pop("", 0)
    commonest = ", ".join(f"{code} {count / runs:.1%}" for code, count in codes.most_common(4))
    return (
        f"{len(scores)} studies. Of the {runs:,} runs at 95%, "
        f"{sum(one.misses for one in usual) / runs:.1%} missed, "
        f"{sum(len(one.silent_seeds) for one in usual) / runs:.1%} missed unwarned, and "
        f"{warned / runs:.1%} were warned though they covered ({commonest}). "
        f"{len(again)} studies were run again, and {len(over)} of those were over their limit: "
        f"{sum(bool(one.excuse) for one in over)} of a kind that docs/findings.md names."
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.audit", description=__doc__)
    parser.add_argument("seed", type=int, nargs="?", default=1)
    parser.add_argument("--studies", type=int, default=300)
    parser.add_argument("--runs", type=int, default=40, help="of each study")
    parser.add_argument("--again", type=int, default=400, help="runs of each of the worst")
    given = parser.parse_args()
    scores = scores_of(given.seed, range(given.studies), range(given.runs))
    again = scores_of(given.seed, suspects(scores), range(given.runs, given.runs + given.again))
    again.sort(key=lambda one: one.limit - one.silent)
    errors = [one for one in scores + again if one.error]
    noisiest = sorted(scores, key=lambda one: -one.false_alarms)[:SHOWN]
    dearest = sorted((one for one in scores if one.cost), key=lambda one: -one.cost)[:SHOWN]
    show(given.seed, "The most unwarned misses, on fresh seeds", again, _misses)
    show(given.seed, "The most needless warnings", noisiest, _warnings)
    show(given.seed, "The greatest cost", dearest, _cost)
    if errors:
        show(given.seed, "Errors", errors, lambda one: one.error)
    print("\n" + summary(scores, again))
    return int(any(map(fails, errors + again)))


if __name__ == "__main__":
    sys.exit(main())
