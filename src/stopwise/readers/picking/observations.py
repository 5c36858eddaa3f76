"""Take out the rows that are not observations, and notice a column that is not one quantity."""

import re
from collections import Counter

import numpy as np

from ..._utils.batch import Array, Mask
from ..._utils.checks import listing, show
from ...stats.diagnostics.clustering import ByLabel
from ..choices import Choices
from .clock import Clock
from .columns import CUT, EMPTY, MARKED, RUNS, Columns, Rows, SideColumn, marks_warmup
from .names import bare

MANY_SKIPPED = 0.05


class _Groups:
    """The count, mean and spread of the first value column under each label."""

    def __init__(self, side: SideColumn) -> None:
        self.side, self.sums, self.origin = side, np.zeros((3, 64)), 0.0
        self.overflowed = False

    def note(self, codes: Array, values: Array) -> None:
        self.overflowed |= bool((codes < 0).any())
        codes, values = codes[~np.isnan(values)], values[~np.isnan(values)]
        if len(values) and not self.overflowed:
            self.origin = self.origin if self.sums.any() else float(values[0])
            gaps, places = values - self.origin, codes.astype(int)
            self.sums += [np.bincount(places, x, 64) for x in (None, gaps, gaps * gaps)]

    @property
    def labels(self) -> list[str]:
        codes = {} if self.overflowed else self.side.codes or {}
        return [label for label, code in codes.items() if self.sums[0, code]]

    def differ(self) -> bool:
        """Whether some label's mean is further from the commonest's than its values are spread."""
        if len(self.labels) < 2:
            return False
        n, total, squares = self.sums[:, self.sums[0] > 0]
        means, common = total / n, int(n.argmax())
        variances = np.maximum(squares / n - means**2, 0)
        spread = np.sqrt(np.minimum(variances[common], np.where(n > 20, variances, np.inf)))
        noise = 8 * np.sqrt(variances[common] * (1 / n + 1 / n[common]))
        slack = 1e-6 * np.abs(means).max()
        return bool(
            n[common] >= 5
            and np.any(np.abs(means - means[common]) > np.maximum(spread, noise) + slack)
        )


def is_warm(rows: Rows) -> Mask:
    warm = np.zeros(len(rows), bool)
    for side, codes in rows.sides("warm"):
        warm |= np.isin(codes, marks_warmup(side))
    return warm


class RowFilter:
    """The filter that picks the rows of one file or stream, and counts the rest."""

    def __init__(self) -> None:
        self.columns: Columns | None = None
        self.n = self._invalid = self._flagged = 0
        self._groups: dict[str, _Groups] = {}
        self._units: dict[str, ByLabel] = {}
        self._total, self._last, self._whole = 0.0, 0.0, True

    @property
    def left_out(self) -> dict[str, int]:
        """The number of rows left out for each cause."""
        own = Counter({"invalid": self._invalid, MARKED: self._flagged})
        return dict(own + self.columns.left_out if self.columns else own)

    @property
    def skipped(self) -> int:
        return sum(self.left_out.get(cause, 0) for cause in ("invalid", CUT, EMPTY))

    @property
    def warmup(self) -> int:
        """Rows that the file itself marks as warm-up."""
        return self.left_out.get(MARKED, 0)

    def valid(self, rows: Rows) -> Rows:
        """The rows that are valid. Any that are flagged as warm-up are still among them."""
        self.columns = rows.columns
        bad = np.asarray(np.isnan(rows.values).any(axis=0)) & (not rows.columns.options["gaps"])
        for side, data in zip(rows.columns.sides, rows.data[len(rows.values) :], strict=True):
            if side.role != "clock":
                bad |= np.isnan(data)
        self._invalid += int(np.count_nonzero(bad))
        return rows[~bad] if bad.any() else rows

    def sift(self, rows: Rows) -> Rows:
        return self.note(self.valid(rows))

    def note(self, rows: Rows) -> Rows:
        """Valid rows, without those that are flagged."""
        if rows.sides("warm") and (warm := is_warm(rows)).any():
            self._flagged += int(warm.sum())
            rows = rows[~warm]
        if len(rows):
            values = rows.data[0]
            for side, codes in rows.sides("label"):
                self._groups.setdefault(side.name, _Groups(side)).note(codes, values)
            groups = [codes.astype(int) for _, codes in rows.sides("by")]
            for side, codes in rows.sides("unit"):
                units = self._units.setdefault(side.name, ByLabel(side.name))
                units.note(codes.astype(int), values, groups)
            if self.n < 1000:  # A count of things in a system moves by whole, small steps.
                self._whole &= bool(np.all(np.isin(np.diff(values[:1000]), range(-3, 4))))
            self.n, self._last = self.n + len(rows), float(values[-1])
            self._total += float(values.sum())
        return rows

    def findings(self, independent: bool, clock: Clock | None) -> dict[str, str]:
        if not self.columns:
            return {}
        found, options = dict(self.columns.notes), self.columns.options
        if self.warmup:
            found["marked_warmup"] = (
                f"the file marks {self.warmup:,} rows as warm-up; they were left out"
            )
        if self._invalid > max(MANY_SKIPPED * (self.n + self._invalid), 1):
            found["many_skipped"] = (
                f"{self._invalid:,} of {self.n + self._invalid:,} rows were skipped as invalid. "
                "The mean is that of the rest, and is biased unless they are missing at random"
            )
        if self.n > 10 and abs(self._total - 2 * self._last) < 1e-5 * abs(self._last):
            found["summary_row"] = (
                f"the last value, {self._last:.12g}, is the sum of the others. If it is a total, "
                "remove that row"
            )
        timed = (
            clock and clock.is_clock and not clock.is_regular and re.match("t", bare(clock.name))
        )
        if clock and timed and self._whole and self.n > 20 and options["weight"] is None:
            found["time_ignored"] = (
                "the rows look like events at uneven times, and the mean is over events. For the "
                f"average over time, give --time {show(clock.name)}"
            )
        return found | self._findings_of_pooling(independent, options)

    def _findings_of_pooling(self, independent: bool, options: Choices) -> dict[str, str]:
        """The warnings that rows of several runs, quantities or units were read as one."""
        found = {}
        for name, groups in reversed(self._groups.items()):
            if RUNS.fullmatch(bare(name)) and len(groups.labels) > 1:
                if not independent and options["run"] is None and options["cluster"] is None:
                    found["several_runs"] = (
                        f"the column {show(name)} shows {len(groups.labels)} runs, which were read "
                        f"as one. To keep them apart, give --run {show(name)}, or "
                        f"--cluster {show(name)} if each has a level of its own"
                    )
            elif not options["by"] and groups.differ():
                found["several_quantities"] = (
                    f"the values differ greatly by the column {show(name)}, which holds "
                    f"{listing(groups.labels, 6)}, and were pooled. Pick one with --where "
                    f"{show(f'{name}={groups.labels[0]}')}, or take each in turn with "
                    f"--by {show(name)}"
                )
        if "several_quantities" not in found and options["step"] is None:
            for units in reversed(self._units.values()):
                found |= units.findings()
        return found
