"""Split what the user typed: a command or a model into words, and --vary into its values."""

import glob
import itertools
import logging
import os
import re
import shlex
from decimal import Decimal

from .._utils.checks import show
from .._utils.errors import InputError
from ..results.points import require_few

ESCAPES = os.name != "nt"
"""Whether a backslash escapes the next character. On Windows it belongs to a path."""
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_OPERATOR = re.compile(r"[|&;<>`\n]+|\$\(")
_EXPANSION = re.compile(r"\$\{?\w+\}?|\S*\*\S*|(?<!\S)~\S*")


def words_of(text: str, is_command: bool) -> list[str]:
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    lexer.escape = "\\" if ESCAPES else ""
    try:
        words = list(lexer) or [""]
    except ValueError as error:
        raise InputError(
            f"cannot split {show(text)} into words ({error}); mend its quotes"
        ) from None
    plain = text if ESCAPES else text.replace("\\", "/")
    bare = _QUOTED.sub("_", plain).strip().replace("{seed}", "") if is_command else ""
    mend = f"For a shell, write {shlex.quote('sh -c ' + shlex.quote(text))}"
    mend = mend if ESCAPES else "For a shell, put the command in a .bat file and name that"
    if found := _OPERATOR.search(bare):
        raise InputError(
            f"commands run without a shell, so {show(found[0])} in {show(text)} would be one more "
            f"argument of {show(words[0])}. {mend}; for an argument, quote it"
        )
    if found := _EXPANSION.search(bare):
        note = "stopwise: commands run without a shell, so %s is passed on as it stands. %s"
        logging.getLogger("stopwise").warning(note, show(found[0]), mend)
    return words


_QUOTED_VALUE = re.compile(r"""\s*("[^"]*"|'[^']*')\s*(?:,|$)""")


def axes_of(texts: list[str]) -> dict[str, list[str]]:
    """Each parameter's values as they were typed, with any quotes."""
    axes: dict[str, list[str]] = {}
    for text in texts:
        name, _, rest = (part.strip() for part in text.partition("="))
        values = _split(rest)
        if not name or not all(values) or len(set(values)) < len(values):
            raise InputError(
                f"--vary needs a name and distinct values, as in servers=2,3,4; got {show(text)}"
            )
        if name in axes:
            raise InputError(f"--vary names {show(name)} twice; list its values in one place")
        axes[name] = values
    return axes


_DECIMAL = r"([-+]?\d+(?:\.\d+)?)"
_RANGE = re.compile(rf"{_DECIMAL}\.\.{_DECIMAL}(?::{_DECIMAL})?", re.ASCII)


def with_ranges(axes: dict[str, list[str]]) -> dict[str, list[str]]:
    """The axes, with each FIRST..LAST or FIRST..LAST:STEP spelt out. Both ends are included."""
    return {name: [x for text in texts for x in _spelt_out(text)] for name, texts in axes.items()}


def _spelt_out(text: str) -> list[str]:
    found = _RANGE.fullmatch(text)
    if not found:
        return [text]
    first, last, step = Decimal(found[1]), Decimal(found[2]), abs(Decimal(found[3] or 1))
    lacks_a_step = not found[3] and "." in found[1] + found[2]
    if lacks_a_step or not step:
        raise InputError(f"the range {show(text)} needs a step above 0, as in 0.1..0.9:0.05")
    count = int(abs(last - first) / step) + 1
    require_few(count)
    step = step.copy_sign(last - first)
    return [f"{(first + k * step).normalize():f}" for k in range(count)]


def grid_of(texts: list[str]) -> list[list[str]]:
    """The points, as words NAME=VALUE."""
    words = ([f"{name}={x}" for x in values] for name, values in axes_of(texts).items())
    return list(map(list, itertools.product(*words)))


def unquoted(value: str) -> str:
    return value[1:-1] if _QUOTED_VALUE.fullmatch(value) and value[-1] != "," else value


def _split(text: str) -> list[str]:
    """The parts between commas. A value that is all in quotes or in brackets stays whole."""
    values = []
    while True:
        quoted = _QUOTED_VALUE.match(text)
        start = quoted.end(1) if quoted else _bracketed(text)
        rest, comma, after = text[start:].partition(",")
        values.append((text[:start] + rest).strip())
        if not comma:
            return values
        text = after


def _bracketed(text: str) -> int:
    """Where the bracket that opens this text closes, or 0."""
    if not text.lstrip().startswith(("(", "[", "{")):
        return 0
    depth = 0
    for place, letter in enumerate(text):
        if letter in "([{":
            depth += 1
        elif letter in ")]}":
            depth -= 1
            if not depth:
                return place + 1
    return 0


def with_wildcards(paths: list[str]) -> list[str]:
    """The files that are meant. The shells of Windows leave that to the program."""
    if os.name != "nt":
        return paths
    each = (
        [x] if os.path.exists(x) else sorted(glob.glob(x, recursive=True)) or [x] for x in paths
    )
    return list(itertools.chain.from_iterable(each))


def with_home(word: str) -> str:
    """The shells of Windows leave ~ to the program too."""
    return os.path.expanduser(word) if os.name == "nt" and word[:2] in ("~/", "~\\") else word


def only_file(path: str) -> str:
    """The file that a wildcard stands for, if there is just one."""
    return found[0] if len(found := with_wildcards([path])) == 1 else path
