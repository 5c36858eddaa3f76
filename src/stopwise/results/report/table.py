"""Several outputs as one table, with each warning once."""

import math
from collections.abc import Container

from ..._utils.checks import figure, listing
from ..result import Outputs, Result, Results, results_of
from .numbers import one_end, percent, roughly, rounded

SHORT = "* short of its width"


def is_short(one: Result) -> bool:
    return one.target_width is not None and not one.converged


def stopped_early(one: Result) -> bool:
    """Whether its run ended as soon as its side of a threshold was clear, short of any width."""
    is_settled = one.reason == "side_settled" and one.verdict in ("above", "below")
    return is_settled and one.width > (one.target_width or 0.0)


def cells(results: Results) -> list[list[str]]:
    """A header, and a row for each output. Columns that would be empty are left out."""
    outputs = results_of(results)
    ragged = len({one.n for one in outputs}) > 1
    rows = [
        [
            str(one.name).replace("\n", "\\n"),
            *((figure(x, 6) for x in one.estimates) if one.estimates else ("", "")),
            rounded(one.estimate, one.width),
            f"{rounded(one.low, one.width)} to {rounded(one.high, one.width)}"
            if math.isfinite(one.width)
            else one_end(one.low, one.high) or "none",
            (figure(one.width, 3) if math.isfinite(one.width) else "infinite")
            + " *" * is_short(one),
            figure(one.target_width, 3) if one.target_width else "",
            one.verdict or "",
            f"{one.n:,}" * ragged,
            f"{one._trace.missing:,}" * bool(one._trace.missing),
            f"{one.clusters:,}" if one.clusters and results.n != one.n else "",
            roughly(one.effective_samples)
            if one.effective_samples and one.effective_samples != (one.clusters or one.n)
            else "",
            figure(one.standard_error, 2) if one.standard_error and one.r_hat is not None else "",
            "" if one.r_hat is None else f"{one.r_hat:.3f}",
            (one.basis or "").replace("_", " "),
        ]
        for one in outputs
    ]
    interval = f"{percent(results.confidence_level)} interval"
    kinds = {one.statistic for one in outputs}
    what = "difference" if outputs[0].estimates else "estimate" if len(kinds) > 1 else min(kinds)
    header = [
        results._heading,
        "first",
        "second",
        what,
        interval,
        "width",
        "target",
        "verdict",
        "n",
    ]
    header += ["missing", "clusters", "effective", "std error", "R-hat", "basis"]
    filled = [k for k in range(len(header)) if any(row[k] for row in rows)]
    return [[row[k] for k in filled] for row in (header, *rows)]


def warnings_once(results: Outputs, but: Container[str] = ()) -> list[str]:
    """Each wording once, with the outputs that it is about unless that is all of them."""
    outputs, about = results_of(results), dict[tuple[str, str], list[str | None]]()
    for one in outputs:
        for warning in zip(one.warning_codes, one.warnings, strict=True):
            if warning[0] not in but:
                about.setdefault(warning, []).append(one.name)
    found, seen, more = [], dict[str, int](), dict[str, list[str | None]]()
    for (code, text), names in about.items():
        seen[code] = seen.get(code, 0) + 1
        if seen[code] > 3:
            more.setdefault(code, []).extend(names)
        else:
            found.append(text if len(names) == len(outputs) else f"{listing(names, 8)}: {text}")
    return found + [
        f"{listing(names, 8)}: likewise {code.replace('_', ' ')}" for code, names in more.items()
    ]
