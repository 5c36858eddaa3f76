"""What an option's declaration holds, and how a function takes a group of them.

A group is a `TypedDict`, so type checkers know its keywords. Each entry is annotated with an
`Option`, from which come the default, the check, `help()` and the command line's flags.
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast, get_args

from .._utils.errors import InputError

Group = TypeVar("Group", bound=Mapping[str, object])
Function = TypeVar("Function", bound=Callable[..., object])

PRECISION, STATISTIC, BUDGET, METHOD = "Precision", "Statistic", "Budget", "Method"
LONG_RUNS, READING = "Long runs", "Reading"
"""The groups of options, in `--help` and in `help()`."""
COMMON = ("half_width", "relative_half_width", "confidence_level", "max_time", "rng", "workers")
"""The options that `help()` lists first."""
_SECTIONS = {
    "": "Common options",
    PRECISION: "Precision options",
    STATISTIC: "Statistic options",
    BUDGET: "Budget options",
    METHOD: "Method options",
    LONG_RUNS: "Long-run options",
    READING: "Reading options",
}


@dataclass(frozen=True)
class Flag:
    """An option on the command line. `kind` is the type that its text is converted to."""

    panel: str
    kind: object = str
    word: str = ""
    """What stands for its value in the help."""
    name: str = ""
    """The flag's name, if it is not the option's own."""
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

    takes: str = ""
    """The option's types in words, if its flag or its default does not show them."""

    group: str = LONG_RUNS
    """Its group, if it has no flag to say so."""

    @property
    def panel(self) -> str:
        return self.flags[0].panel if self.flags else self.group

    @property
    def kind(self) -> str:
        shown = self.flags[0].kind if self.flags else type(self.default)
        return self.takes or getattr(shown, "__name__", "")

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
    """A decorator that gives a function with `**options: Unpack[Group]` that group, `filled`."""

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
                    + _hint(unknown[0], [*options, *names], arguments, given[unknown[0]])
                )
            return function(*arguments, **{**given, **filled(group, defaults | given)})

        keywords = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name, x.default)
            )
            for name, x in options.items()
        ]
        plain = [one.replace(annotation=one.empty) for one in own]
        vars(checked)["__signature__"] = _Brief(plain + keywords, len(own))
        checked.__doc__ = _with_options(inspect.cleandoc(function.__doc__ or ""), options, keywords)
        inspect.unwrap(function).__doc__ = checked.__doc__  # The site's build looks inside.
        return cast(Function, checked)

    return decorate


class _Brief(inspect.Signature):
    """A signature with every option, for completion and checks. It prints them as **options."""

    def __init__(self, parameters: Any = None, own: int | None = None, **more: Any) -> None:
        super().__init__(parameters, **more)
        self._own = own

    def replace(self, **changes: Any) -> "_Brief":
        """A bound method drops its first parameter in this way."""
        found = super().replace(**changes)
        found._own = self._own and self._own - len(self.parameters) + len(found.parameters)
        return found

    def format(self, **how: Any) -> str:
        own = list(self.parameters.values())[: self._own]
        if self._own is not None:
            own.append(inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD))
        return str(inspect.Signature(own))

    def __str__(self) -> str:
        return self.format()


def _with_options(
    text: str, options: Mapping[str, Option], keywords: list[inspect.Parameter]
) -> str:
    """A docstring in NumPy's style, with a section for each group of options."""
    sections: dict[str, list[str]] = {title: [] for title in _SECTIONS.values()}
    for one in sorted(keywords, key=lambda x: COMMON.index(x.name) if x.name in COMMON else 99):
        option = options[one.name]
        default = "optional" if one.default in (None, ()) else f"default {one.default!r}"
        entry = textwrap.indent(textwrap.fill(option.help, 84), "    ")
        title = _SECTIONS["" if one.name in COMMON else option.panel]
        sections[title].append(f"{one.name} : {option.kind}, {default}\n{entry}")
    filled = ["\n".join([x, "-" * len(x), *entries]) for x, entries in sections.items() if entries]
    before, *after = re.split(r"\n\n(?=(?:Returns|Examples)\n-)", text, maxsplit=1)
    return "\n\n".join([before, *filled, *after])


def _hint(name: str, known: list[str], arguments: Sequence[object], value: object) -> str:
    """How to write what was probably meant by a keyword that is no option."""
    import difflib

    if name in ("weights", "times") and "paired" in known:  # `weight` and `time` are for files.
        return (
            f". Only interval and Monitor.update take {name} for values in memory. To compare "
            "weighted values, write each system to a file with a column for them"
        )
    given = repr(value) if isinstance(value, int | float | str) else "..."
    if name in ("seed", "random_state", "random_seed") and "rng" in known:
        return f". Give the seed as rng={given}"
    if "rng" in known and any(_takes(model, name) for model in arguments):
        if "points" in known:
            return f". It is a parameter of the model: add it to the grid, as {name!r}: {given}"
        return (
            ". It is a parameter of the model. Fix it before you wrap the function, as in "
            f"stopwise.replications(functools.partial(fn, {name}={given}))"
        )
    close = difflib.get_close_matches(name, known, n=1)
    return f". Did you mean {close[0]!r}?" if close else ""


def _takes(model: object, name: str) -> bool:
    from ..sources.binding import own_parameters

    return name in own_parameters(model)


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
