"""What `solve` gives back."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._utils.checks import listing, printable, show
from .._utils.errors import InputError, require
from .answer import ANSWERED, Answer
from .base import Reportable
from .points import matching, title_of, told_apart
from .report.outline import Outline
from .sweep import Sweep
from .table import gravest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Reportable):
    """The value of a parameter at which its targets are just met.

    With other parameters that vary, `value`, `bracket` and `too_close` are dictionaries. Their
    keys are the other parameter's values, or tuples of values if there are several.

    Attributes
    ----------
    value
        The value at the boundary that meets every target. None if none does, or if the search did
        not converge. If all do, it is the end that comes nearest to missing.
    converged : bool
        Whether the promise holds.
    reason : str
        "solved", "all_meet" or "none_meets" if it converged. Otherwise "not_monotone", or a
        reason as in `Result`.
    bracket : tuple
        The first and the last value at which the answer may lie so far. None is an open end.
    too_close : tuple or None
        The first and the last value whose interval holds a target, so that its side is known only
        to within the tolerance.
    vary : str
        The name of the parameter.
    tried : Sweep
        The result at each value that was tried.
    n_total, warnings, confidence_level, seed, version
        For the search as a whole.
    """

    vary: str
    tried: Sweep
    _answers: tuple[Answer, ...]

    def _each(self, name: str) -> Any:
        """A field of the one answer, or a dictionary with that of each."""
        found = [getattr(answer, name) for answer in self._answers]
        if len(found) == 1:
            return found[0]
        names = self._answers[0].parameters
        columns = [told_apart([x.parameters.get(key) for x in self._answers]) for key in names]
        keys = columns[0] if len(columns) == 1 else zip(*columns, strict=True)
        return dict(zip(keys, found, strict=True))

    @property
    def value(self) -> Any:
        return self._each("value")

    @property
    def bracket(self) -> Any:
        return self._each("bracket")

    @property
    def too_close(self) -> Any:
        return self._each("too_close")

    @property
    def reason(self) -> str:
        reasons = [answer.reason for answer in self._answers]
        if unanswered := [reason for reason in reasons if reason not in ANSWERED]:
            return gravest(unanswered)
        return reasons[0] if len(set(reasons)) == 1 else "solved"

    @property
    def converged(self) -> bool:
        return self.reason in ANSWERED

    @property
    def n_total(self) -> int:
        return self.tried.n_total

    @property
    def confidence_level(self) -> float:
        return self.tried.confidence_level

    @property
    def seed(self) -> int | None:
        return self.tried.seed

    @property
    def version(self) -> str:
        return self.tried.version

    @property
    def warnings(self) -> tuple[str, ...]:
        from .report.solution import warnings_of

        return tuple(warnings_of(self._answers, self.tried._table, self.vary))

    def __repr__(self) -> str:
        return printable(f"<Solution: {self.vary} {show(self.value)}; {self.reason}>")

    def at(self, **parameters: object) -> "Solution":
        """The solution at one combination of the other parameters."""
        found = matching([answer.parameters for answer in self._answers], parameters)
        if len(found) != 1:
            known = listing((title_of(answer.parameters) for answer in self._answers), 8)
            raise InputError(
                f"{len(found) or 'no'} searches have {title_of(parameters)!r}; name one of {known}"
            )
        answer = self._answers[found[0]]
        places = list(answer.calls)
        tried = replace(
            self.tried,
            points=tuple(self.tried.points[place] for place in places),
            results=tuple(self.tried.results[place] for place in places),
        )
        answer = replace(
            answer,
            calls=dict(enumerate(answer.calls.values())),
            deciding=tuple(map(places.index, answer.deciding)),
        )
        return Solution(vary=self.vary, tried=tried if places else self.tried, _answers=(answer,))

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON holds them. `answers` has an entry for each search."""
        from .report.solution import as_plain

        answers = [as_plain(answer) for answer in self._answers]
        found = {"vary": self.vary, "value": answers[0]["value"] if len(answers) == 1 else None}
        names = ("converged", "reason", "n_total", "confidence_level", "seed", "version")
        found |= {name: getattr(self, name) for name in names}
        each = zip(self.tried.to_dict()["points"], self._sides, strict=True)
        tried = [{"side": side, **point} for point, side in each]
        return found | {"warnings": list(self.warnings), "answers": answers, "tried": tried}

    @property
    def _sides(self) -> list[str]:
        """Whether each value that was tried meets the targets."""
        sides = {k: answer.side_at(k) for answer in self._answers for k in answer.calls}
        return [sides.get(place, "undecided") for place in range(len(self.tried))]

    def _columns(self) -> dict[str, Any]:
        from .report.long_tables import estimates

        return estimates(self.tried._table, by_scenario={"side": self._sides})

    def to_frame(self) -> Any:
        """A pandas DataFrame with one row for each output at each value that was tried."""
        return require("pandas", "pandas", "to_frame()").DataFrame(self._columns())

    def to_csv(self, path: str | os.PathLike[str], *, bom: bool = False) -> None:
        """Write the rows of `to_frame()`, as `Sweep.to_csv` does."""
        from .report import table_files

        table_files.write(Path(path), self._columns(), bom)

    def plot(
        self,
        *,
        ax: Any = None,
        xscale: str | None = None,
        yscale: str | None = None,
        title: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
    ) -> "Figure":
        """Draw the values that were tried, with the target and the answer.

        With other parameters it draws the answer against those. The arguments are as for
        `Sweep.plot`.
        """
        from .report.canvas import Style
        from .report.solution_plot import figure

        style = Style(
            ax=ax, xscale=xscale, yscale=yscale, title=title, xlabel=xlabel, ylabel=ylabel
        )
        return figure(self._answers, self.tried._table, self.vary, style, managed=True)

    def _outline(self, page: bool) -> Outline:
        from .report.solution import outline

        return outline(self._answers, self.tried._table, self.vary, page)
