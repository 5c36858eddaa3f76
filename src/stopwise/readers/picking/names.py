"""Find columns by the names that a user gives."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from ..._utils.checks import listing, show
from ..._utils.errors import InputError
from ..choices import LENIENT

_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp437", "cp850"),
    *("cp866", "koi8_r", "iso8859_2", "iso8859_15", "mac_roman", "cp932", "gbk", "big5", "cp949"),
)
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*[^\d\s,\[\]][^\[\]]*\])$")
_INDEX = re.compile(r"(\.\d+)+$|\[[^\[\]]*\]$")


def plain(name: str) -> str:
    """A name without its letter case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def spellings(name: str) -> set[str]:
    """How a name looks if its file is in a legacy code page."""
    found = {plain(name)}
    if not name.isascii():
        for page in _CODE_PAGES:
            for cased in {name, name.lower(), name.upper(), name.capitalize()}:
                if cased.encode(page, "ignore").decode(page) == cased:
                    found.add(plain(cased.encode(page).decode("utf-8", LENIENT)))
    return found


def bare(name: str) -> str:
    """The plain name without its unit. A name that is all in brackets loses just those."""
    name = plain(name[:200])
    return _UNIT.sub("", name) or name[1:-1]


def fitting(names: Sequence[str], wanted: str | int) -> tuple[list[int], bool]:
    """The columns that fit a name or a number, and whether they are the entries of one vector."""
    text, forms = str(wanted), spellings(str(wanted))
    if not isinstance(wanted, int):
        found = [i for i, name in enumerate(names) if name == text]
        if found := found or [i for i, name in enumerate(names) if plain(name) in forms]:
            return found, False
    if isinstance(wanted, int) or (text.isascii() and text.isdigit()):
        return [int(wanted) - 1] if 1 <= int(wanted) <= len(names) else [], False
    entries = [i for i, name in enumerate(names) if plain(_INDEX.sub("", name[:200])) in forms]
    if any(" [" not in names[i] for i in entries):  # After a space, it is a unit.
        return entries, True
    return [i for i, name in enumerate(names) if bare(name) in forms], False


def pick(
    names: Sequence[str], wanted: Sequence[str | int], numeric: Sequence[int], what: str = "column"
) -> list[int]:
    """The indices of the wanted columns. If none is named, the only numeric one."""
    known = f"the {what}s are {listing(names)}"
    if not wanted:
        if len(names) == 1 or len(numeric) == 1:
            return [0] if len(names) == 1 else list(numeric)
        raise InputError(f"choose a {what} with --{what}, by name or by number from 1; {known}")
    chosen = []
    for one in wanted:
        found, several = fitting(names, one)
        if one == "*" and not found:
            found, several = list(numeric), True
        if not found:
            text = f"there is no {what} {show(one)}; {known}, or 1 to {len(names)}"
            raise InputError(text + _if_a_formula(one, names))
        if len(found) > 1 and not several:
            numbers = listing(i + 1 for i in found)
            raise InputError(f"{show(one)} names the {what}s {numbers}; choose one by its number")
        chosen += found
    if len(set(chosen)) < len(chosen):
        raise InputError(f"a {what} is chosen twice; name each once")
    return chosen


def _if_a_formula(wanted: str | int, names: Sequence[str]) -> str:
    """Advice for a name that looks like a calculation with some of the columns."""
    parts = [part.strip() for part in re.split(r"[-+*/()<>]", str(wanted))]
    if len(parts) < 2 or not set(parts) & set(names):
        return ""
    return (
        ". For a derived column, use pandas and pass the data frame, as in "
        f"stopwise.analyze(frame.eval({'x = ' + str(wanted)!r}), 'x')"
    )


def labels(names: Sequence[str], chosen: Sequence[int]) -> tuple[str, ...]:
    """Distinct names for the chosen columns."""
    picked = [names[i] for i in chosen]
    counts = Counter(picked)
    return tuple(
        name if counts[name] == 1 else f"{name} ({i + 1})"
        for name, i in zip(picked, chosen, strict=True)
    )
