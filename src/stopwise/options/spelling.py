"""Errors about reading name the command line's flags. In Python they name the keywords."""

import contextvars
import functools
import re
from collections.abc import Callable
from typing import TypeVar, cast

from .._utils.errors import InputError
from .declaration import declared
from .reading import CompareOptions

Function = TypeVar("Function", bound=Callable[..., object])

on_command_line = contextvars.ContextVar("on_command_line", default=False)

_OF_ANALYZE = ("column", "baseline", "step", "at", "after_end")
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_VALUE = rf"{_QUOTED}|[A-Z]+(?:[=,][A-Z]+)?\b|\d+(?:,\d+)*\b|:run\b|hold\b|omit\b|classical\b"
_FLAG = re.compile(rf"{_QUOTED}|(?<![\w-])--(?P<name>[a-z]+(?:-[a-z]+)*)(?: (?P<value>{_VALUE}))?")
"""A flag with any value. Text in quotes is the user's, and is matched so as to be passed over."""
_REMINDER = re.compile(r"\b(?P<name>\w+)(?:=\S+)? \((?P<keyword>(?P=name)=[^()]+)\)")
"""A keyword that was followed by its flag in brackets, and is now said twice."""


def errors_with_keywords(function: Function) -> Function:
    """A decorator that respells the flags in a function's errors, but for the command line."""

    @functools.wraps(function)
    def respelt(*arguments: object, **options: object) -> object:
        try:
            return function(*arguments, **options)
        except InputError as error:
            if not on_command_line.get():
                error.args = (with_keywords(str(error)),)
            raise

    return cast(Function, respelt)


def with_keywords(message: str) -> str:
    """A message in which each flag is written as Python's keyword."""
    return _REMINDER.sub(r"\g<keyword>", _FLAG.sub(_as_keyword, message))


def _as_keyword(found: re.Match[str]) -> str:
    flag, value = (found["name"] or "").replace("-", "_"), found["value"]
    keyword = _keywords().get(flag)
    if keyword is None:
        return found[0]
    option = declared(CompareOptions).get(keyword)
    if option and option.default is False:
        return f"{keyword}=True" if value is None else f"{keyword}=True {value}"
    if value is None:
        return f"{keyword}="
    if "," in value and value[0].isdigit():
        return f"{keyword}=[{value.replace(',', ', ')}]"
    is_bare_word = value[0].islower() or value[0] == ":"
    return f'{keyword}="{value}"' if is_bare_word else f"{keyword}={value}"


@functools.cache
def _keywords() -> dict[str, str]:
    """The keyword for each flag."""
    each = declared(CompareOptions).items()
    of_options = {flag.name or name: name for name, option in each for flag in option.flags}
    return of_options | {name: name for name in _OF_ANALYZE}
