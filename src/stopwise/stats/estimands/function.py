"""Any function of the outputs' means."""

import copy
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..._utils.batch import Array, Names
from ..._utils.checks import listing, printable, show
from ..._utils.errors import InputError
from ..series import Series
from .linear import Derived, linearised
from .statistic import Statistic


@dataclass(frozen=True)
class UserFunction(Statistic):
    """A function of the user's, whose parameters name outputs."""

    f: Callable[..., Any]
    name: str | None = field(default=None, kw_only=True)
    _point: Mapping[str, Any] | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not callable(self.f):
            kind = type(self).__name__
            raise InputError(f"{kind} needs a function of the means; got {show(self.f)}")
        if self.name is not None and _is_taken(self.name):
            raise InputError(
                f"{show(self.name)} is what another statistic is called; choose a name"
            )

    def at_point(self, point: Mapping[str, Any] | None) -> Self:
        """A copy whose parameters may also name those of this scenario."""
        twin = copy.copy(self)
        object.__setattr__(twin, "_point", point)
        return twin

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

    def _constants(self, names: Names) -> dict[str, Any]:
        """The scenario's values for the required parameters that name no output."""
        if names is None and len(self._required) == 1:
            return {}
        point = self._point or {}
        return {x: point[x] for x in self._required if x in point and x not in (names or ())}

    def arguments(self, names: Names) -> dict[str, int]:
        """Which output each parameter gets."""
        constants = self._constants(names)
        required = [name for name in self._required if name not in constants]
        if names is None and len(required) == 1:
            return {required[0]: 0}
        for name in required:
            if name not in (names or ()):
                raise self._unknown(name, names)
        takes_all = any(one.kind == one.VAR_KEYWORD for one in self._parameters)
        wanted = {one.name for one in self._parameters}
        found = {x: place for place, x in enumerate(names or ()) if takes_all or x in wanted}
        if not found:
            raise InputError("the function takes no output's mean; name outputs in its parameters")
        return found

    def _unknown(self, parameter: str, names: Names) -> InputError:
        known = f"the outputs are {listing(names)}" if names else "the one output has no name"
        if self._point:
            known += f", and the scenario has {listing(self._point)}"
        return InputError(
            f"the function's parameter {show(parameter)} names no output: {known}. Give a "
            "constant a default value"
        )

    def of_array(self, names: Names) -> "ArrayFunction":
        """The function, ready for an array of the means that `arguments` lists."""
        by_place = [one.name for one in self._parameters if one.kind == one.POSITIONAL_ONLY]
        return ArrayFunction(self.f, list(self.arguments(names)), by_place, self._constants(names))


@dataclass
class ArrayFunction:
    """A user's function of an array of means, which gives NaN where the user's raises an error."""

    f: Callable[..., Any]
    parameters: list[str]
    positional: list[str]
    constants: dict[str, Any]
    first_error: Exception | None = None
    first_error_in_words: str = ""

    def __call__(self, means: Array) -> float:
        given = dict(zip(self.parameters, means, strict=True))
        named = given | self.constants
        in_order = [named.pop(name) for name in self.positional if name in named]
        try:
            with np.errstate(all="ignore"):
                return _real(self.f(*in_order, **named))
        except Exception as error:
            if self.first_error is None:
                where = ", ".join(f"{name}={float(x)!r}" for name, x in given.items())
                self.first_error = error
                self.first_error_in_words = printable(f"It raised {error!r} for {where}")
            return math.nan

    def target(self, inputs: Sequence[Series], label: str, independent: bool) -> Derived:
        """The function of these series' means, with any error that it raised."""
        series, objections = linearised(self, inputs, independent)
        error, words = self.first_error, self.first_error_in_words
        if error is None:
            return Derived(series, series, label, objections)
        if math.isnan(series.mean) and not _is_undefined(error):
            failed = {"function_failed": f"the function of the means failed. {words}; mend it"}
            return Derived(series, series, label, failed, failure=error)
        objections = {code: f"{text}. {words}" for code, text in objections.items()}
        return Derived(series, series, label, objections)


@dataclass(frozen=True)
class FunctionOfMeans(UserFunction):
    """Any smooth function of the outputs' means, as a `statistic`. It needs no gradient.

    Parameters
    ----------
    f : function
        Its parameters name outputs, and receive their means. `**means` receives them all. If the
        one output has no name, f takes one parameter. A parameter with a default is a constant.
        In a sweep, a parameter with none may also name one of the scenario's.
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

    def target(self, outputs: Sequence[Series], names: Names, independent: bool) -> Derived:
        inputs = [outputs[place] for place in self.arguments(names).values()]
        return self.of_array(names).target(inputs, self.label, independent)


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
