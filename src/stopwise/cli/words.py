"""Split one quoted argument into the words of a command or a model. No shell sees them."""

import logging
import re
import shlex

from .._utils.checks import show
from .._utils.errors import InputError

_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_OPERATOR = re.compile(r"[|&;<>`\n]+|\$\(")
_EXPANSION = re.compile(r"\$\{?\w+\}?|\S*\*\S*|(?<!\S)~\S*")


def words_of(text: str, is_command: bool) -> list[str]:
    try:
        words = shlex.split(text) or [""]
    except ValueError as error:
        raise InputError(
            f"cannot split {show(text)} into words ({error}); mend its quotes"
        ) from None
    bare = _QUOTED.sub("_", text).strip().replace("{seed}", "") if is_command else ""
    mend = f"For a shell, write {shlex.quote('sh -c ' + shlex.quote(text))}"
    if found := _OPERATOR.search(bare):
        raise InputError(
            f"commands run without a shell, so {show(found[0])} in {show(text)} would be one more "
            f"argument of {show(words[0])}. {mend}; for an argument, quote it"
        )
    if found := _EXPANSION.search(bare):
        note = "stopwise: commands run without a shell, so %s is passed on as it stands. %s"
        logging.getLogger("stopwise").warning(note, show(found[0]), mend)
    return words
