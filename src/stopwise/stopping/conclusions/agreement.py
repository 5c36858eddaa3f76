"""Whether several runs or chains look like runs of one model."""

import math
from collections.abc import Sequence

import numpy as np

from ..._utils.batch import Array
from ..._utils.checks import figure
from ..._utils.quantiles import student_quantile
from ...stats.diagnostics.findings import Findings
from ...stats.diagnostics.standard_error import errors_of_paths, least_errors, standard_error
from ...stats.diagnostics.warmup import transient_blocks
from ...stats.intervals import spectrum
from ...stats.series import Series, median
from ...stats.summary import SQUARES

FALSE_ALARMS = 0.01
"""The share of sound results that may be warned of a gap, over all their runs and outputs."""
BATCHES = 16


def compare_runs(
    runs: Sequence[Series], titles: Sequence[str], independent: bool, outputs: int
) -> Findings:
    """A warning if the runs of one output disagree. `outputs` is how many outputs are tested so."""
    least = 2 * BATCHES if independent else 100
    long = [i for i, run in enumerate(runs) if run.n >= least and math.isfinite(run.mean)]
    if len(long) < 2:
        return {}
    runs, titles = [runs[i] for i in long], [titles[i] for i in long]
    critical = student_quantile(FALSE_ALARMS / (2 * len(runs) * outputs), 30)
    spreads = np.array([_spreads(run) for run in runs])
    problem = (
        _stuck(spreads, titles)
        or _elsewhere(runs, titles, independent, critical)
        or _unlike_in_spread(spreads, titles, critical)
    )
    cause = (
        ": they have not mixed, or are not runs of one model. If each has a level of its own, as "
        "seeds may, take each as one observation with clusters=':run' (--cluster :run)"
    )
    return {"runs_disagree": problem + cause} if problem else {}


def transients(runs: Sequence[Series], titles: Sequence[str]) -> Findings:
    for title, run in zip(titles, runs, strict=True):
        if run.n >= 100 and (blocks := transient_blocks(run.values)):
            return {
                "transient": f"the first {blocks * run.block:,} values or so of {title} look like "
                "an initial transient, which biases the mean. Set the warm-up to auto, or a count"
            }
    return {}


def _spreads(run: Series) -> list[float]:
    """The variance within each batch of the run."""
    size = len(run.values) // BATCHES
    means = run.values[: BATCHES * size].reshape(BATCHES, size)
    gaps = means - means[:, :1]
    gaps -= gaps.sum(axis=1, keepdims=True) / size
    within = run.blocks[0, : BATCHES * size, SQUARES].reshape(BATCHES, size)
    if run.grain > 1:  # Its blocks do not hold the spread of its own single values.
        within = np.zeros_like(within)
    return ((gaps * gaps + within / run.block).sum(axis=1) / size).tolist()


def _stuck(spreads: np.ndarray, titles: Sequence[str]) -> str | None:
    still = (spreads <= 1e-12 * median(spreads.max(axis=1))).sum(axis=1)
    worst = int(still.argmax())
    if still[worst] < BATCHES / 4 or median(np.delete(still, worst)) > still[worst] // BATCHES * 8:
        return None
    where = (
        "throughout"
        if still[worst] == BATCHES
        else f"for {still[worst] / BATCHES:.0%} of its length"
    )
    return f"{titles[worst]} is stuck {where}, while the others move"


def _elsewhere(
    runs: Sequence[Series], titles: Sequence[str], independent: bool, critical: float
) -> str | None:
    means = np.array([run.mean for run in runs])
    lengths = np.array([run.n for run in runs])
    rest = lengths.sum() - lengths
    others = (means @ lengths - means * lengths) / rest
    worst = int(np.argmax(np.abs(means - others) * np.sqrt(lengths * rest)))
    gap = abs(means[worst] - others[worst])

    def is_noise(errors: Array) -> bool:
        variances = errors**2 * lengths
        # A run's own error is noisy, so it may only add to the typical one.
        own = np.maximum(variances, median(variances)) / lengths
        theirs = (own @ lengths**2.0 - own * lengths**2.0) / rest**2.0
        return not gap > critical * math.sqrt((own + theirs)[worst]) + 1e-12 * abs(means[worst])

    if independent or len(set(lengths)) > 1:
        if is_noise(np.array([standard_error(run, independent) or 0.0 for run in runs])):
            return None
    else:
        paths = np.array([run.parts[:1] for run in runs])
        if is_noise(least_errors(paths)) or is_noise(errors_of_paths(paths)):
            return None
    if not independent:  # Long memory sets sound runs further apart than the usual error allows.
        fits = [spectrum.fit(run.values[None], run.n) for run in runs[:8]]
        wide = [fit.half_width(0.95) for fit in fits if fit and fit.memory]
        if 2 * len(wide) >= len(fits) and gap < critical / 1.96 * np.median(wide) * 2**0.5:
            return None
    other = titles[1 - worst] + " has" if len(runs) == 2 else "the others have"
    return (
        f"{titles[worst]} has mean {figure(means[worst], 6)} and {other} "
        f"{figure(others[worst], 6)}, further "
        "apart than their noise explains"
    )


def _unlike_in_spread(spreads: np.ndarray, titles: Sequence[str], critical: float) -> str | None:
    """A warning if the runs differ in spread.

    It reads the median batch, which one large value does not move.
    """
    if not spreads.all():
        return None
    logs = np.log(spreads) / 2
    typical = np.sort(logs)[:, BATCHES // 2 - 1 : BATCHES // 2 + 1].sum(axis=1) / 2
    noise = 1.5 * float(np.std(logs - typical[:, None])) / math.sqrt(BATCHES / 2)
    worst = int(np.argmax(np.abs(typical - median(typical))))
    gap = typical[worst] - median(np.delete(typical, worst))
    if abs(gap) < max(critical * noise, math.log(1.5)):
        return None
    other = titles[1 - worst] if len(titles) == 2 else "the others"
    return f"{titles[worst]} spreads {math.exp(gap):.2g} times as widely as {other}"
