"""A selection in words and as a picture."""

import math
from typing import TYPE_CHECKING

from ..._utils import checks
from ..._utils.checks import listing, show
from ..ranking import Ranking, System
from .canvas import FAINT, INK, MARK, canvas, caption, tidy, wrapped
from .facts import REASONS, ROOM_FOR_JUMPS, assuming
from .numbers import percent, rounded
from .outline import Block, Cells, Facts, Outline, Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "beaten": "clearly worse than the system that led when it dropped out",
    "cleared": "not better than the one named by more than the tolerance. It may be far worse",
}
_BIASED = (
    "each system stopped once its place was clear, so the gaps tend to be overstated. To report "
    "the values themselves, use sweep"
)


def _subject(found: Ranking) -> str:
    if found.output is None:
        return found.statistic
    return f"{found.statistic} of {show(found.output)}"


def verdict(found: Ranking) -> str:
    if found.converged:
        extreme = "least" if found.goal == "min" else "greatest"
        text = (
            f"Selected {show(found.best)}. With {percent(found.confidence_level)} confidence its "
            f"{_subject(found)} is within {checks.figure(found.tolerance, 6)} of the {extreme}"
        )
    else:
        left = listing(found.contenders, 8)
        text = f"No system selected: {REASONS[found.reason]}. Still in contention: {left}"
    return f"{text}. Read the warnings." if found.warnings else f"{text}."


def _ranked(found: Ranking) -> list[tuple[object, System]]:
    return sorted(found.systems.items(), key=lambda x: (x[0] != found.best, x[1].gap))


def _cells(found: Ranking) -> list[list[str]]:
    rows = [["system", _subject(found), "gap", "interval of the gap", "samples", "status"]]
    widths = [one.gap_high - one.gap_low for one in found.systems.values()]
    finest = min(found.tolerance, *(x or math.inf for x in widths))
    for name, one in _ranked(found):
        gap, low, high = (rounded(x, finest) for x in (one.gap, one.gap_low, one.gap_high))
        ends = f"{low} to {high}" if math.isfinite(one.gap_high) else f"{low} or more"
        ends = ends if math.isfinite(one.gap_low) else "none"
        middle = ["", ""] if name == found.best else [gap, ends]
        name = str(name).replace("\n", "\\n")
        rows.append([name, rounded(one.estimate, finest), *middle, f"{one.n:,}", one.status])
    return rows


def _facts(found: Ranking) -> list[tuple[str, str]]:
    seen = {one.status for one in found.systems.values()}
    rows = [(status, text) for status, text in _MEANINGS.items() if status in seen]
    rows.append(("samples", f"{found.n_total:,} in all"))
    rows.append(("estimates", _BIASED))
    if found._prolonged_by_jumps:
        rows.append(("rare jumps", f"the run was kept going by {ROOM_FOR_JUMPS}"))
    return rows + [("warning", text.strip()) for text in found.warnings]


def _origin(found: Ranking) -> str:
    parts = [f"stopwise {found.version}"]
    if found.assume:
        parts.append(assuming(found.assume))
    if found.seed is not None:
        parts += ["common random numbers", f"seed {found.seed}"]
    return ", ".join(parts)


def outline(found: Ranking, page: bool) -> Outline:
    about = "The estimate, the gap and the samples of each system"
    picture = Picture(figure(found, managed=False) if page else None, about)
    blocks: list[Block] = [Cells(_cells(found)), picture, Facts(_facts(found))]
    return Outline(verdict(found), found.converged and not found.warnings, blocks, _origin(found))


def figure(found: Ranking, managed: bool) -> "Figure":
    shown = _ranked(found)
    with canvas(managed, min(1.8 + 0.3 * len(shown), 300)) as whole:
        own, gaps, samples = whole.subplots(1, 3, sharey=True, width_ratios=(2, 3, 1))
        for row, (_, one) in enumerate(shown):
            colour = FAINT if one.status == "beaten" else INK
            own.plot(one.estimate, row, "o", color=colour)
            gaps.plot([one.gap_low, one.gap_high], [row, row], color=colour)
            gaps.plot(one.gap, row, "o", color=colour)
            samples.barh(row, one.n, height=0.5, color=colour)
        gaps.axvline(0, color="black", linewidth=0.8)
        gaps.axvline(-found.tolerance, color=MARK, linestyle="--")
        if max(one.gap for _, one in shown) > 100 * found.tolerance:
            gaps.set_xscale("symlog", linthresh=2 * found.tolerance)
        names = [wrapped(name, 40) for name, _ in shown]
        own.set_yticks(range(len(shown)), names, parse_math=False)
        own.invert_yaxis()
        own.grid(axis="y", color="#eeeeee")
        own.set_xlabel(wrapped(_subject(found), 30), parse_math=False)
        gaps.set(xlabel="how much worse than the first")
        caption(own, "Estimates", "Each system's own")
        caption(gaps, "Gaps", "The run ends when no interval crosses the dashed line")
        caption(samples, "Samples", " ")
        own.locator_params(axis="x", nbins=4)
        samples.locator_params(axis="x", nbins=3)
        for axes in (own, gaps, samples):
            tidy(axes, named="y")
    return whole
