"""Commands whose help shows an example, and whose options are never overwritten."""

import re
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup

from .._utils.checks import show
from .loading import named


def _in_words(parameters: list[Any]) -> list[Any]:
    for one in parameters:
        word = ""
        if one.param_type_name == "option" and not one.is_flag:
            word = one.metavar = one.metavar or "NAME"
        one.display_type_rich = lambda ctx=None, word=word: word
    return parameters


def _given(words: list[str], parameters: list[Any]) -> Iterator[tuple[Any, str]]:
    """Each of the command's options that holds one value, with what it is given."""
    options = {
        x: one for one in parameters for x in (*one.opts, *one.secondary_opts) if x[0] == "-"
    }
    rest = iter(words)
    for word in rest:
        name, joined, value = word.partition("=")
        if one := options.get(name):
            value = name if one.is_flag else value if joined else next(rest, "")
            if not one.multiple:
                yield one, value


_NEWER = ("--variance", "--sd", "--paired", "--bom")
"""Switches that came after a release. With a value, each is still a parameter of the model."""


def _for_the_model(words: list[str]) -> tuple[list[str], list[str]]:
    """The other words, and those."""
    kept, theirs = list[str](), list[str]()
    for word in words:
        if word.partition("=")[0] in _NEWER and "=" in word:
            theirs.append(word)
        elif kept and kept[-1] in _NEWER and re.fullmatch(r"[-+]?\.?\d[\d.eE+-]*|True|False", word):
            theirs += [kept.pop(), word]
        else:
            kept.append(word)
    return kept, theirs


class Command(TyperCommand):
    """A command that notes in `ctx.meta["command"]` how many words stand after --."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        named.cache_clear()
        command = args[args.index("--") :] if "--" in args else []
        args, ctx.meta["command"] = args[: len(args) - len(command)], len(command[1:])
        args, theirs = _for_the_model(args) if ctx.ignore_unknown_options else (args, [])
        seen: dict[str, str] = {}
        for one, value in _given(args, self.params):
            if seen.setdefault(one.name, value) != value:
                both = f"{show(seen[one.name])} and {show(value)}"
                ctx.fail(f"{one.opts[0]} is given twice, as {both}; give it once")
        ctx.args = [*super().parse_args(ctx, args + command), *theirs]
        return ctx.args

    def get_params(self, ctx: Any) -> list[Any]:
        return _in_words(super().get_params(ctx))


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _in_words(super().get_params(ctx))


EXAMPLES = {
    "run": "run mm1 --load 0.8 --relative-half-width 0.05",
    "sweep": "sweep mm1 --vary load=0.5,0.7,0.8 --relative-half-width 0.05",
    "solve": "solve mm1 --vary load=0.1..0.9:0.05 --at-most 2 --tolerance 0.25",
    "plan": "plan mg1 --width 0.01",
    "study": "study exponential --width 0.4 --width 0.2 --runs 100",
    "select": "select mm1 --vary load=0.5,0.7 --goal min --tolerance 0.1",
    "compare": "compare new.csv old.csv --threshold 5% --fail-if above",
    "models": "models",
    "watch": "watch --column wait --width 0.1 -- ./simulator",
    "replicate": "replicate --half-width 0.5 -- ./simulator --seed {seed}",
    "analyze": "analyze run.csv --column wait --warmup 10%",
    "columns": "columns run.csv",
}


def ending(command: str, before: str = "") -> str:
    return f"{before}\n\nExample:\n\n`stopwise {EXAMPLES[command]}`".lstrip()
