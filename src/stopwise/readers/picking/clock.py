"""A step or time column, which shows restarts and several runs by going back."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..._utils.batch import Array, Indices, Mask

MOST_BACKS = 100_000


@dataclass(frozen=True)
class Stretch:
    """Rows from `start` to before `end`, less those whose step is `until` or later."""

    start: int
    end: int
    until: float = math.inf


class Clock:
    def __init__(self, name: str, drops: bool) -> None:
        """Unless it `drops`, no row is left out for repeating a step."""
        self.name, self.drops, self.n = name, drops, 0
        self.stalls = self.closing = 0
        """Rows that repeat the step before them: in all, and at the end."""
        self.first = self.last = self.top = self.tick = math.nan
        self.forwards = self.regular = self.backwards = 0
        self.backs: list[tuple[int, float, float]] = []
        """The row at which it goes back, and the steps to which and from which."""
        self.stays: list[int] = []
        """For each of those, the rows that are at the step to which it went back."""
        self.skips = np.empty((0, 2))
        """Steps forward that pass over others: from which, and to which."""
        self._is_staying = False

    def note(self, steps: Array) -> None:
        if not len(steps):
            return
        moves = np.diff(steps, prepend=self.last)
        ahead, back = moves[moves > 0], np.flatnonzero(moves < 0)
        if math.isnan(self.tick) and len(ahead):
            self.tick = float(np.median(ahead[:100]))
        still = moves == 0
        self.stalls += int(still.sum())
        self.closing = self.closing + len(still) if still.all() else int(still[::-1].argmin())
        self.forwards += len(ahead)
        self.regular += int(np.count_nonzero(np.abs(ahead - self.tick) <= 1e-3 * self.tick))
        self.backwards += len(back)
        self._note_stays(np.flatnonzero(~still), back[: MOST_BACKS - len(self.backs)], len(steps))
        far = np.flatnonzero(moves > 1.5 * self.tick)[: MOST_BACKS - len(self.skips)]
        self.skips = np.vstack([self.skips, np.transpose([steps[far] - moves[far], steps[far]])])
        self.backs += [
            (self.n + int(i), float(steps[i]), float(steps[i] - moves[i]))
            for i in back[: MOST_BACKS - len(self.backs)]
        ]
        self.first = self.first if self.n else float(steps[0])
        self.top = float(np.fmax(self.top, np.fmax.reduce(steps)))
        self.last, self.n = float(steps[-1]), self.n + len(steps)

    def _note_stays(self, changes: Indices, back: Indices, size: int) -> None:
        ends = np.append(changes, size)
        if self._is_staying:
            self.stays[-1] += int(ends[0])
        self.stays += (ends[np.searchsorted(changes, back) + 1] - back).tolist()
        if len(changes):
            self._is_staying = len(back) > 0 and back[-1] == changes[-1]

    def _out_of_place(self) -> Mask:
        """Which of the `backs` repeat nothing: their step was passed over, or has too few rows."""
        steps = np.array([step for _, step, _ in self.backs])
        starts, ends = self.skips[np.argsort(self.skips[:, 0])].T
        reached = np.append(-np.inf, np.maximum.accumulate(ends))
        passed = reached[np.searchsorted(starts, steps - self.tick / 2)] > steps + self.tick / 2
        usual = self.n / (self.forwards + self.backwards + 1)
        return (passed | (np.array(self.stays) < 0.75 * usual)) & self.is_regular

    @property
    def is_clock(self) -> bool:
        """A column of measured times goes back as often as forward."""
        return self.forwards >= max(4 * self.backwards, 8) and self.backwards <= MOST_BACKS

    @property
    def is_regular(self) -> bool:
        return self.regular >= 0.9 * self.forwards

    @property
    def summaries(self) -> int:
        """A few last rows that stay at the last step, as closing averages do and no other row."""
        few = self.closing == self.stalls <= min(5, self.n / 10)
        return self.closing if few and self.is_clock and self.is_regular else 0

    def _begins_again(self, step: float, before: float) -> bool:
        """Uneven times must fall from far out to near the start; a little jumble is no new run."""
        span = self.top - self.first
        if self.is_regular:
            return step <= self.first
        return step - self.first <= 0.01 * span and before - self.first > 0.2 * span

    def _repeats(self, step: float) -> bool:
        return self.is_regular and abs(math.remainder((step - self.first) / self.tick, 1)) < 0.01

    def runs(self) -> list[list[Stretch]]:
        """Going back to the start begins a run. Going back to a step on the grid is a restart,
        whose rows replace the earlier ones, since the run went on from them."""
        runs: list[list[Stretch]] = [[]]
        end, until = self.n - self.drops * self.summaries, math.inf
        backs = itertools.compress(self.backs, ~self._out_of_place()) if self.is_clock else ()
        for row, step, before in reversed(list(backs)):
            if self._begins_again(step, before):
                runs[-1].append(Stretch(row, end, until))
                runs.append([])
                end, until = row, math.inf
            elif self.drops and self._repeats(step):
                runs[-1].append(Stretch(row, end, until))
                end, until = row, min(until, step - self.tick / 2)
        runs[-1].append(Stretch(0, end, until))
        return [run[::-1] for run in reversed(runs)]

    @property
    def is_one_run(self) -> bool:
        return self.runs() == [[Stretch(0, self.n)]]

    def findings(self, mended: bool) -> dict[str, str]:
        """`mended` if the values were rearranged as `runs` says."""
        runs, found, column = self.runs(), {}, f"the column {self.name!r}"
        if self.summaries:
            done = "were left out" if mended and self.drops else "were read; remove them if so"
            found["summary_row"] = (
                f"{column} stays at {self.last:.12g} for the last {self.summaries} rows, which "
                f"look like closing summaries. They {done}"
            )
        if not (self.backs and self.is_clock):
            return found
        restarts = sum(map(len, runs)) - len(runs)
        if len(runs) > 1:
            done = "were kept apart" if mended else "were joined; analyze keeps them apart"
            found["several_runs"] = (
                f"{column} starts again, so the table holds {len(runs):,} runs. They {done}. If a "
                "column tells them apart, name it with --run, or with --by if their settings differ"
            )
            if mended:
                advice = ". If they are different quantities, take each with --part, from 1"
                found["several_runs"] += advice
        if restarts:
            done = (
                "only their later rows count" if mended else "they count twice, but not in analyze"
            )
            found["restart"] = f"{column} goes back and repeats steps, as after a restart; {done}"
        if len(runs) - 1 + restarts < len(self.backs):
            found["out_of_order"] = (
                f"{column} goes back in {len(self.backs):,} of its steps. Every row was read, in "
                "the file's order; if they are several runs or a restart, sort them or give --run"
            )
        return found
