"""Any function of the outputs' means."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._utils.batch import Array, Names
from ..._utils.checks import listing, printable, show
from ..._utils.errors import InputError
from ..series import Series
from .linear import Derived, linearised
from .statistic import Statistic


@dataclass(frozen=True)
class FunctionOfMeans(Statistic):
    """Any smooth function of the outputs' means, as a `statistic`. It needs no gradient.

    Parameters
    ----------
    f : function
        Its parameters name outputs, and receive their means. `**means` receives them all. If the
        one output has no name, f takes one parameter. A parameter with a default is a constant.
    name : str, optional
        What the result is called.

    Examples
    --------
    >>> import stopwise
    >>> def moments(rng, n):
    ...     x = rng.normal(1, 2, n)
    ...     return {"x": x, "x2": x * x}
    >>> sharpe = FunctionOfMeans(lambda x, x2: x / (x2 - x * x) ** 0.5)
    >>> round(stopwise.run(stopwise.iid(moments), statistic=sharpe, width=0.02, rng=1).estimate, 1)
    0.5
    """

    f: Callable[..., Any]
    name: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise InputError(f"FunctionOfMeans needs a function of the means; got {show(self.f)}")
        if self.name is not None and _is_taken(self.name):
            raise InputError(
                f"{show(self.name)} is what another statistic is called; choose a name"
            )

    @property
    def _parameters(self) -> list[inspect.Parameter]:
        try:
            return list(inspect.signature(self.f).parameters.values())
        except (TypeError, ValueError):  # As for math.log.
            return [inspect.Parameter("mean", inspect.Parameter.POSITIONAL_ONLY)]

    @property
    def _required(self) -> list[str]:
        plain = (x for x in self._parameters if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD))
        return [x.name for x in plain if x.default is x.empty]

    @property
    def label(self) -> str:
        own = getattr(self.f, "__name__", "<")
        return self.name or f"{'f' if own.startswith('<') else own}({', '.join(self._required)})"

    def arguments(self, names: Names) -> dict[str, int]:
        """Which output each parameter gets."""
        required, parameters = self._required, self._parameters
        if names is None and len(required) == 1:
            return {required[0]: 0}
        if missing := [name for name in required if name not in (names or ())]:
            known = f"the outputs are {listing(names)}" if names else "the one output has no name"
            raise InputError(
                f"the function's parameter {show(missing[0])} names no output: {known}. Give a "
                "constant a default value"
            )
        every = any(x.kind == x.VAR_KEYWORD for x in parameters)
        wanted = {x.name for x in parameters}
        if not (found := {x: k for k, x in enumerate(names or ()) if every or x in wanted}):
            raise InputError("the function takes no output's mean; name outputs in its parameters")
        return found

    def target(self, outputs: Sequence[Series], names: Names, independent: bool) -> Derived:
        arguments, failures = self.arguments(names), list[Exception]()
        by_place = [x.name for x in self._parameters if x.kind == x.POSITIONAL_ONLY]
        raised = list[str]()

        def at(means: Array) -> float:
            given = dict(zip(arguments, means, strict=True))
            try:
                with np.errstate(all="ignore"):
                    named = {key: x for key, x in given.items() if key not in by_place}
                    return _real(self.f(*(given[key] for key in by_place if key in given), **named))
            except Exception as error:
                where = ", ".join(f"{key}={float(x)!r}" for key, x in given.items())
                raised.append(printable(f"It raised {error!r} for {where}"))
                if not _is_undefined(error) and len(raised) == 1:
                    failures.append(error)
                return math.nan

        series, found = linearised(at, [outputs[k] for k in arguments.values()], independent)
        if failures and math.isnan(series.mean):
            found = {"function_failed": f"the function of the means failed. {raised[0]}; mend it"}
        elif raised:
            found = {code: f"{text}. {raised[0]}" for code, text in found.items()}
        failure = failures[0] if "function_failed" in found else None
        return Derived(series, series, self.label, found, failure=failure)


def _is_taken(name: str) -> bool:
    return name in ("mean", "variance", "sd") or name.startswith(("quantile ", "shortfall "))


def _real(value: Any) -> float:
    if np.size(value) != 1 or value is None or isinstance(value, str):
        raise TypeError(f"it must give one number, and gave {show(value)}")
    return math.nan if np.iscomplexobj(value) else float(np.reshape(value, ()))


def _is_undefined(error: Exception) -> bool:
    """Whether it is how plain Python says NaN or infinity, which more values may mend."""
    domain = isinstance(error, ValueError) and (
        "domain" in str(error) or "expected a" in str(error)
    )
    return domain or isinstance(error, ArithmeticError)
