"""Find the source that a command names: a built-in model, or a name in the user's file."""

import ast
import contextlib
import difflib
import functools
import importlib
import importlib.util
import inspect
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from .._utils.checks import listing, show
from .._utils.errors import InputError

if TYPE_CHECKING:
    from ..sources.base import Source

_SHORT = {"ma": "moving_average", "sa": "stochastic_approximation"}


def built_in() -> dict[str, Callable[..., "Source"]]:
    """The models that can be described on a command line."""
    from .. import models

    return {name: getattr(models, name) for name in models.__all__ if name != "stochastic_gradient"}


def is_model(word: str) -> bool:
    """Whether it is spelt as a model is."""
    return bool(re.search(r".:\w+$", word)) or word.replace("-", "_") in (*built_in(), *_SHORT)


def _hint(word: str, flags: Sequence[str]) -> str:
    close = difflib.get_close_matches(word, flags, n=1, cutoff=0.75)
    return f". Did you mean {close[0]}?" if close else ""


def value_of(text: str) -> Any:
    """A number or another Python literal, if the text is one."""
    for convert in (ast.literal_eval, float):
        with contextlib.suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            return convert(text)
    return text


def _parameters(words: Sequence[str], flags: Sequence[str]) -> dict[str, Any]:
    found, rest = dict[str, Any](), iter(words)
    for word in rest:
        name, joined, text = word.partition("=")
        value: Any = text if joined else next(rest, None)
        if not name.startswith("--") or value is None:
            hint = _hint(name, flags)
            raise InputError(
                f"{show(word)} is not an option with a value, such as --load 0.8{hint}"
            )
        value = value_of(value)
        if found.setdefault(name[2:].replace("-", "_"), value) not in (value,):
            raise InputError(f"the model's {show(name)} is given twice; give it once")
    return found


def _module(place: str) -> ModuleType:
    import cloudpickle

    if not place.endswith(".py"):
        sys.path.insert(0, "")
        try:
            return importlib.import_module(place)
        except ModuleNotFoundError as error:
            if not place.startswith(error.name or "?"):
                raise
            raise InputError(f"there is no module {show(place)}; for a file, add .py") from None
    path = Path(place).resolve()
    if not path.is_file():
        raise InputError(f"there is no file {show(place)}; check its path")
    name = path.stem if path.stem not in sys.modules else f"stopwise_model_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    sys.path.insert(0, str(path.parent))
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    cloudpickle.register_pickle_by_value(module)  # Workers on other machines lack the file.
    return module


@functools.cache
def named(model: str) -> Any:
    """The model that this text names.

    It is loaded once for each command, since that runs the user's file.
    """
    from ..sources.base import Source

    place, _, name = model.rpartition(":")
    if place:
        module = _module(place)
        if not hasattr(module, name):
            sources = [key for key, value in vars(module).items() if isinstance(value, Source)]
            raise InputError(
                f"{show(place)} has no {show(name)}; its sources are {listing(sources) or 'none'}"
            )
        found = getattr(module, name)
    else:
        name = name.replace("-", "_")
        found = built_in().get(_SHORT.get(name, name))
        if found is None:
            raise InputError(
                f"there is no model {show(model)}. Name one of {listing(built_in())}, or your own "
                "as FILE.py:NAME"
            )
    return found


def parameters_of(model: str) -> Mapping[str, inspect.Parameter]:
    """The parameters of the model that has this name."""
    from ..sources.binding import own_parameters

    return own_parameters(named(model))


def with_parameters(found: Any, parameters: Mapping[str, Any]) -> Any:
    from ..sources.binding import bound, function_in

    if parameters and function_in(found):
        return bound(found, **parameters)
    return functools.partial(found, **parameters) if callable(found) else found


def bind(
    model: str, words: Sequence[str], flags: Sequence[str], offered: Mapping[str, str | list[str]]
) -> tuple[Any, dict[str, Any], list[str]]:
    """What the name stands for, its parameters, and which of the flags `offered` are among them.

    `flags` are the command's own options, one of which a stray word may have meant.
    """
    found = named(model)
    known = parameters_of(model)
    taken = [key for key in offered if key in known]
    texts = [
        (key, x if isinstance(x, list | tuple) else [x])
        for key, x in offered.items()
        if key in known
    ]
    parameters = _parameters(
        [*words, *(f"--{key}={x}" for key, some in texts for x in some)], flags
    )
    if not any(p.kind == p.VAR_KEYWORD for p in known.values()) and parameters.keys() - known:
        takes = ", ".join("--" + key.replace("_", "-") for key in known) or "no parameters"
        wrong = min(parameters.keys() - known).replace("_", "-")
        hint = _hint(f"--{wrong}", [*flags, *takes.split(", ")])
        if wrong == "timeout":
            hint = ". A Python model sets its own, as in replications(fn, timeout=60)"
        raise InputError(f"there is no option --{wrong}; {show(model)} takes {takes}{hint}")
    return found, parameters, taken


def source_from(model: str, found: Any, parameters: Mapping[str, Any]) -> "Source":
    from ..sources.base import Source

    known = inspect.signature(found).parameters if callable(found) else {}
    required = [
        k
        for k, p in known.items()
        if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]
    if callable(found) and all(key in parameters for key in required):
        found = found(**parameters)
    elif isinstance(found, Source):
        found = with_parameters(found, parameters)
    if not isinstance(found, Source):
        raise InputError(
            f"{show(model)} is not a source, or a function that makes one from these options. "
            "Wrap your simulator in stopwise.iid, stopwise.replications or stopwise.path"
        )
    return found
