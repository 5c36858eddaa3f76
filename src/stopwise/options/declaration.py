"""What an option's declaration holds, and how a function takes a group of them.

A group is a `TypedDict`, so type checkers know its keywords. Each entry is annotated with an
`Option`, from which come the default, the check, `help()` and the command line's flags.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast, get_args

from .._utils.errors import InputError

Group = TypeVar("Group", bound=Mapping[str, object])
Function = TypeVar("Function", bound=Callable[..., object])


@dataclass(frozen=True)
class Flag:
    """An option on the command line. `kind` is the type that its text is converted to."""

    panel: str
    kind: object = str
    word: str = ""
    """What stands for its value in the help."""
    name: str = ""
    """If it is not the option's own."""
    help: str = ""
    """The same."""


@dataclass(frozen=True)
class Option:
    help: str
    default: object = None
    check: Callable[[str, Any], object] | None = None
    """From its name and the user's value to the value that is used, which must pass again.

    Which options go together is checked by the code that uses them.
    """
    flag: Flag | tuple[Flag, ...] = ()
    read: Callable[..., object] | None = None
    """From the flag's spelling and what each flag was given, to the option's value."""

    @property
    def flags(self) -> tuple[Flag, ...]:
        return (self.flag,) if isinstance(self.flag, Flag) else self.flag

    def checked(self, name: str, value: object) -> object:
        unset = value is None and self.default is None
        return value if unset or not self.check else self.check(name, value)


@functools.cache
def declared(group: Callable[..., object]) -> dict[str, Option]:
    return {name: get_args(entry)[1] for name, entry in group.__annotations__.items()}


def filled(group: Callable[..., Group], given: Mapping[str, object]) -> Group:
    """All the options of one group, checked, with the defaults for those that are not given."""
    each = declared(group).items()
    return group(**{name: x.checked(name, given.get(name, x.default)) for name, x in each})


def takes_options(**defaults: object) -> Callable[[Function], Function]:
    """For a function with `**options: Unpack[Group]`, which then gets that group `filled`."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        (group,), names = get_args(rest.annotation), {one.name for one in own}
        options = declared(group)

        @functools.wraps(function)
        def checked(*arguments: object, **given: object) -> object:
            if unknown := sorted(given.keys() - options.keys() - names):
                raise TypeError(
                    f"{function.__qualname__}() got an unexpected keyword argument {unknown[0]!r}"
                    + _hint(unknown[0], [*options, *names])
                )
            return function(*arguments, **{**given, **filled(group, defaults | given)})

        keywords = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=defaults.get(name, option.default),
                annotation=_type_of(group.__annotations__[name]),
            )
            for name, option in options.items()
        ]
        vars(checked)["__signature__"] = signature.replace(parameters=own + keywords)
        lines = (f"{name}: {option.help}" for name, option in options.items())
        listed = "\n".join(textwrap.fill(x, 92, subsequent_indent="    ") for x in lines)
        checked.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOptions:\n\n{listed}"
        return cast(Function, checked)

    return decorate


def _type_of(entry: object) -> object:
    kind = get_args(entry)[0]
    return getattr(kind, "__forward_arg__", kind)


def _hint(name: str, known: list[str]) -> str:
    import difflib

    if name in ("weights", "times") and "paired" in known:  # `weight` and `time` are for files.
        return (
            f". Only interval and Monitor.update take {name} for values in memory. To compare "
            "weighted values, write each system to a file with a column for them"
        )
    close = difflib.get_close_matches(name, known, n=1)
    return f". Did you mean {close[0]!r}?" if close else ""


def changed(group: Callable[..., object], given: Mapping[str, object]) -> list[str]:
    """The options of this group that are not at their defaults."""
    return [
        name
        for name, option in declared(group).items()
        if given[name] is not option.default
        and (option.default is None or given[name] != option.default)
    ]


def refuse(names: list[str], what: str) -> None:
    if names:
        raise InputError(f"{names[0]} does not apply to {what}; leave it out")
