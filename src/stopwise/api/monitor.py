"""The stopping rule inside a loop that the user owns."""

import copy
import math
import os
import threading
import time
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from .._utils import old_pickles, stored
from .._utils.batch import LARGEST, NOTHING, Batch
from .._utils.errors import CheckpointError
from .._utils.signals import Uninterrupted
from .._utils.stored import State
from ..options.declaration import filled, takes_options
from ..options.groups import LoadOptions, MonitorOptions
from ..results.amend import amend, within_unit
from ..results.result import ResultOrResults
from ..runner.constant import ConstantWatch
from ..scalings.base import Custom, Scaling
from ..sources.intake import Intake
from ..sources.values import SCALARS
from ..stats.diagnostics.forecast import Pace
from ..stats.diagnostics.positions import Positions
from ..stats.estimands.base import from_stored, functions_of
from ..stats.estimands.function import UserFunction
from ..stats.series import UNBOUNDED
from ..stopping.choose_rule import choose_rule
from ..stopping.conclusions.conclude import conclude
from ..stopping.request import full_widths, request_for
from ..stopping.rule import Rule
from ..stopping.rule_inputs import RuleInputs
from ..storage.contents import CheckpointFormat
from ..storage.file import Checkpoint
from ..storage.migration import MIGRATIONS

_BUFFER = 8192
_PICKLED = CheckpointFormat("in this pickle", "monitor")
_OWN = {"_options", "_request", "_intake", "_rule", "_stopped", "_at_stop", "_floats", "_space"}
_OWN |= {"_low", "_high", "_done", "_lock", "_positions", "_constant", "_pace"}
"""Any other attribute is a subclass's, or the user's."""
_PLAIN = frozenset((float, int))


class Monitor:
    """Tells your own loop when its values give an interval that is narrow enough.

    The values are taken as one autocorrelated run, unless `independent` is true. How you split them
    across calls makes no difference.

    Examples
    --------
    >>> import numpy as np
    >>> rng, monitor = np.random.default_rng(1), Monitor(width=0.1, independent=True)
    >>> while not monitor.update(rng.exponential(size=100)):
    ...     pass
    >>> monitor.result().converged
    True
    """

    @takes_options()
    def __init__(self, **options: Unpack[MonitorOptions]) -> None:
        self._options = options
        self._request = request_for(options, options["threshold"]).require_width()
        self._intake = Intake(options["chains"], options["outputs"], options["nan_policy"])
        self._rule = self._new_rule(self._intake)
        self._stopped: ResultOrResults | None = None  # Later values are kept, for `load`.
        self._at_stop: State | None = None
        self._floats: list[float] = []
        self._space = 0  # How many single floats may wait in `_floats`.
        bounds, most = self._rule.settings.bounds, math.nextafter(LARGEST, 0)
        low, high = bounds if isinstance(bounds, tuple) else UNBOUNDED
        self._low, self._high = max(low, -most), min(high, most)
        self._done = False
        self._lock = threading.RLock()
        self._positions, self._constant = Positions(), ConstantWatch()
        self._pace = Pace(0, time.monotonic())

    def update(self, values: Any, *, weights: Any = None, times: Any = None) -> bool:
        """Add values, and say whether the width is now met.

        A bad value raises `InputError` and leaves the monitor as it was. After Ctrl-C it holds all
        of these values or none.

        Parameters
        ----------
        values : number, array, mapping or data frame
            Chains are indexed by chain, and then by draw.
        weights : array, optional
            A weight for each value.
        times : array, optional
            For a time average: each value holds from its own time until the next.

        Returns
        -------
        bool
        """
        if type(values) in SCALARS and weights is None and times is None:
            # No lock is needed: appending is atomic, and `_take` removes only what it has read.
            value = values if type(values) in _PLAIN else float(values)
            if len(self._floats) < self._space and self._low <= value <= self._high:
                self._floats.append(value)
                return self._done
        with self._lock:
            self._update(values, weights, times)
            if self._rule.failed and not self._done:
                self._rule.retry_function()
                self._rule.require_function()
            return self._done

    def _new_rule(self, intake: Intake) -> Rule:
        return choose_rule(
            self._request,
            RuleInputs(
                self._options,
                independent=self._options["independent"],
                min_samples=self._options["min_samples"],
                is_ratio=intake.is_ratio,
                chains=intake.titles,
            ),
        )

    def _update(self, values: Any, weights: Any, times: Any) -> None:
        tally, intake = self._rule.tally, self._intake.copy()
        position = tally.dropped + tally.n + len(self._floats)
        batch = intake.batch(values, position, weights, times)
        rule = self._rule if self._intake.kind else self._new_rule(intake)
        if intake.kind and not self._intake.kind:
            rule.goals_for(intake.names)
        rule.tally.bounds_check.check(batch, position)
        with Uninterrupted():
            self._intake, self._rule = intake, rule
            if len(batch) and not (self._done or intake.titles or intake.is_ratio):
                self._positions.note(batch)
            self._take(batch)

    def _take(self, batch: Batch = NOTHING) -> None:
        """Give the rule the single floats that wait, and then the batch."""
        if floats := self._floats[:]:
            del self._floats[: len(floats)]
            self._push(Batch(None, np.array(floats, float)[None, None, :]))
        if len(batch):
            self._push(batch)

    def _push(self, batch: Batch) -> None:
        rule = self._rule
        while len(batch):
            room = rule.room
            rule.push(batch[:room])
            batch = batch[room:]
            self._check()
        self._constant.note([rule])
        single = rule.tally.names is None and self._intake.kind == "plain"
        self._space = min(rule.room - 1, _BUFFER) if single else 0

    def _check(self) -> None:
        rule = self._rule
        if rule.due and not self._done:
            rule.check()
            self._pace.note(rule.used, time.monotonic())
            if rule.met:
                self._at_stop = copy.deepcopy(rule.save())
                self._stopped, self._done = conclude(rule, rule.reason, rule.used), True

    def result(self) -> ResultOrResults:
        """The `Result` (or `Results`) at the stop, or as it stands if the width is not yet met.

        Values given after the stop count in `n_total` but not in `n`.
        """
        with self._lock:
            with Uninterrupted():
                self._take()
            used, pooled = self._rule.used, self._positions.findings()
            if self._stopped is not None:
                result = amend(self._stopped, pooled, n_total=used)
            else:
                pace = self._pace.at(used, time.monotonic())
                result = amend(conclude(self._rule, "running", used, pace), pooled)
            return within_unit(result, self._intake.binary) if self._intake.is_ratio else result

    def _state(self) -> State:
        request, keys = self._rule.request, ("width", "relative_width", "exempt", "threshold")
        return {
            "settings": self._rule.identity,
            "request": {key: getattr(request, key) for key in keys}
            | {key: getattr(self._rule.settings, key) for key in ("bounds", "controls")},
            "rule": self._rule.save(),
            "intake": self._intake.save(),
            "at_stop": self._at_stop,
        }

    def _restore(
        self, saved: State, contents: CheckpointFormat, stopped: ResultOrResults | None
    ) -> None:
        """Fill a new monitor from a saved one.

        Its result at the stop is worked out again, unless it is given.
        """
        self._intake = Intake.restore(saved["intake"], self._options["nan_policy"])
        self._rule = self._new_rule(self._intake)
        contents.require_same(saved["settings"], self._rule.identity)
        if stopped is not None:
            self._stopped, self._at_stop, self._done = stopped, saved["at_stop"], True
        for state in filter(None, (saved["at_stop"], saved["rule"])):
            self._rule.restore(state)
            self._check()
        same = self._rule.tally.names == self._intake.names or not self._rule.goals
        stored.expect(same, "the names of the outputs disagree")
        self._pace = Pace(self._rule.used, time.monotonic())

    def __getstate__(self) -> State:
        """A checkpoint, so that a pickle names none of the classes behind the monitor."""
        with self._lock:
            with Uninterrupted():
                self._take()
            scaling = self._options["scaling"]
            return {
                "checkpoint": _PICKLED.encoded(self._state()),
                "scaling": scaling.scaling if isinstance(scaling, Custom) else None,
                "functions": self._rule.settings.functions,
                "stopped": self._stopped,
                "positions": (self._positions.length, list(self._positions.rows)),
                "others": {key: x for key, x in vars(self).items() if key not in _OWN},
            }

    def __setstate__(self, state: State) -> None:
        if old_pickles.is_monitor_of_objects(state):
            state = _from_objects(state)
        saved = _PICKLED.from_bytes(state["checkpoint"])
        with _PICKLED.decoding():
            Monitor.__init__(
                self, **_options_in(saved, state["scaling"], state.get("functions", ()))
            )
            self._restore(saved, _PICKLED, state["stopped"])
        self._positions.length, rows = state["positions"]
        self._positions.rows.extend(rows)
        vars(self).update(state["others"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint. Only another monitor's checkpoint is ever overwritten."""
        with self._lock, Checkpoint(path, "monitor") as file:
            with Uninterrupted():
                self._take()
            file.read()
            file.write(self._state())

    @classmethod
    @takes_options()
    def load(cls, path: str | os.PathLike[str], **options: Unpack[LoadOptions]) -> "Monitor":
        """Open a saved monitor, with a new width if you like.

        If it had your own scaling or `FunctionOfMeans`, give that again.
        """
        width, relative_width = full_widths(options)
        file = Checkpoint(path, "monitor")
        saved = file.read()
        if saved is None:
            raise CheckpointError(f"there is no checkpoint {file.name}")
        with file.decoding():
            if width is not None or relative_width is not None:
                saved["request"] |= {"width": width, "relative_width": relative_width}
            monitor = cls(
                **_options_in(saved, options["scaling"], functions_of(options["statistic"]))
            )
            monitor._restore(saved, file, None)
        return monitor


def _options_in(
    saved: State, scaling: str | Scaling | None, functions: Iterable[UserFunction]
) -> MonitorOptions:
    settings = saved["settings"]
    more = {
        "statistic": from_stored(settings, functions),
        "scaling": scaling or settings["scaling"],
    }
    return filled(MonitorOptions, settings | saved["request"] | more)


def _from_objects(pickled: State) -> State:
    """The state of a monitor that was pickled as its objects, as `__getstate__` gives it now."""
    saved = old_pickles.monitor_as_checkpoint(pickled)
    for migrate in MIGRATIONS[1:]:
        migrate(saved)
    others = {key: x for key, x in pickled.items() if key not in _OWN}
    return {
        "checkpoint": _PICKLED.encoded(saved),
        "scaling": pickled["_options"]["scaling"],
        "stopped": pickled["_stopped"],
        "positions": (pickled["_positions"].length, pickled["_positions"].rows),
        "others": others | {"_floats": pickled["_floats"]},
    }
