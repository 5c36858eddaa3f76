"""Give keywords to the user's function inside a source."""

import contextlib
import functools
import inspect
from dataclasses import replace
from typing import Any

from .base import Source
from .steady_state import OnTheClock

_FUNCTIONS = {"replicate": 1, "start": 1, "draw": 2}
"""Where each kind of source holds that function, and how many arguments we pass to it."""


def _field(source: object) -> str | None:
    own = isinstance(source, Source) and not source.label_is_complete
    return next((name for name in _FUNCTIONS if own and hasattr(source, name)), None)


def function_in(source: object) -> tuple[Any, int] | None:
    """The user's function in a source, and the number of its first arguments that are ours."""
    if isinstance(source, OnTheClock):
        return source.build, 2
    field = _field(source)
    return (getattr(source, field), _FUNCTIONS[field]) if field else None


def own_parameters(model: Any) -> dict[str, inspect.Parameter]:
    """The parameters of a function that makes a source, or those that a source's own function has
    beside ours. Empty if it does not show them.
    """
    called, ours = function_in(model) or (model, 0)
    with contextlib.suppress(TypeError, ValueError):
        return dict(list(inspect.signature(called).parameters.items())[ours:])
    return {}


def bound(source: Source, /, **parameters: object) -> Source:
    """The source with these keywords given to the user's function."""
    if isinstance(source, OnTheClock):
        return source.with_build(functools.partial(source.build, **parameters))
    field = str(_field(source))
    changes: dict[str, Any] = {field: functools.partial(getattr(source, field), **parameters)}
    return replace(source, **changes)
