"""Replications of a program in any language."""

import json
import os
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

from .._utils import checks
from .._utils.batch import Batch
from .._utils.checks import number, printable, show
from .._utils.errors import InputError, ProgramError
from .base import Source
from .draws import Independent
from .process import describe_exit, spelled, start_guardian, started
from .replications import BUDGET
from .seeds import Seeds
from .values import names_of, to_batch

_TAIL, _SEARCHED = 2**16, 2**26
"""Bytes read from the end of what the program prints: for its last line, and for a pattern."""


_MISSING = ("NA", "N/A", "None", "null")


@dataclass(frozen=True, kw_only=True, repr=False)
class Program(Independent):
    command: tuple[str, ...]
    timeout: float | None
    last_line: bool
    chunked: bool = False
    seeded: bool = True
    default_budget: int = BUDGET
    pattern: str | None = None
    """What picks the values out of the lines that it prints."""
    values: tuple[tuple[str, str], ...] = ()
    """What stands for each `{name}`."""

    def _words(self, seed: str) -> list[str]:
        """The command's words for one seed.

        They are filled in one pass, so that a value is never searched for names.
        """
        places = {f"{{{name}}}": text for name, text in (*self.values, ("seed", seed))}
        pattern = re.compile("|".join(map(re.escape, places)))
        return [pattern.sub(lambda found: places[found[0]], word) for word in self.command]

    def takes(self, name: str) -> bool:
        return any(f"{{{name}}}" in word for word in self.command)

    def require_places(self, names: Iterable[str]) -> None:
        for name in names:
            if name == "seed":
                raise InputError("{seed} is stopwise's to fill in; name the parameter otherwise")
            if not self.takes(name):
                raise InputError(
                    f"the command has no {show('{' + name + '}')}, so that parameter would change "
                    "nothing. Put it where the program takes the value"
                )

    def filled(self, /, **values: object) -> "Program":
        """The program at one point of a sweep."""
        return replace(self, values=tuple((name, str(x)) for name, x in values.items()))

    def make(self, seeds: Seeds, start: int, size: int) -> Batch:
        seed = seeds.distinct(start)
        command = self._words(str(seed))
        start_guardian(os.getpid())  # Before the clock does.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            began = time.perf_counter()
            with started(command, stdout=out, stderr=err) as child:
                problem = _wait(child, self.timeout)
                elapsed = time.perf_counter() - began
            if problem is None and self.timed:
                return to_batch(elapsed, start, None)
            if problem is None:
                try:
                    return self._value(_tail(out, _SEARCHED if self.pattern else _TAIL), start)
                except ValueError as error:
                    problem = f"gave no usable result: {error}"
            stderr = printable(_tail(err)[-2000:].strip()) or "(nothing)"
        raise ProgramError(
            f"with seed {seed}, the program {problem}\n"
            f"command: {spelled(command)}\nstderr: {stderr}"
        )

    def _value(self, text: str, position: int) -> Batch:
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        if not lines:
            raise ValueError("it printed nothing; print the value on standard output")
        value = _matched(self.pattern, text, self.last_line) if self.pattern else _parse(lines[-1])
        if value is None:
            raise ValueError(f"its last line is {show(lines[-1])}, not a number or a JSON object")
        if (
            not (self.last_line or self.pattern)
            and len(lines) > 1
            and _parse(lines[-2]) is not None
        ):
            raise ValueError(
                "it printed several values. Give --last-line if the last one is the result, or "
                "use stopwise watch for a series"
            )
        if isinstance(value, dict) and self.outputs:
            if missing := [name for name in self.outputs if name not in value]:
                raise ValueError(f"{show(lines[-1])} has no {show(missing[0])}")
            value = {name: value[name] for name in self.outputs}
        batch = to_batch(value, position, self.outputs, self.gaps)
        if len(batch) != 1:
            raise ValueError(f"{show(lines[-1])} holds {len(batch)} values for an output, not one")
        return Batch(None, batch.data) if self.outputs and len(self.outputs) == 1 else batch


def _wait(child: "subprocess.Popen[bytes]", timeout: float | None) -> str | None:
    if timeout is None:
        child.wait()
    else:  # `wait(timeout)` polls, which would round an elapsed time up by as much as 50 ms.
        waiter = threading.Thread(target=child.wait, daemon=True)
        waiter.start()
        waiter.join(min(timeout, threading.TIMEOUT_MAX))
        if waiter.is_alive():
            return f"timed out after {timeout:g} s"
    return describe_exit(child.returncode) if child.returncode else None


def _tail(file: IO[bytes], most: int = _TAIL) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - most, 0))
    return file.read().decode("utf-8-sig", "replace")


def _parse(line: str) -> Any:
    try:
        return json.loads(line) if line.startswith("{") else float(line)
    except (ValueError, RecursionError):
        return None


def _matched(pattern: str, text: str, last: bool) -> float | dict[str, float]:
    """Each group's value, from whichever line has it. Unnamed groups count if none is named."""
    compiled, found = re.compile(pattern, re.MULTILINE), dict[int, str]()
    names = compiled.groupindex or {str(k + 1): k + 1 for k in range(compiled.groups)}
    for match in compiled.finditer(text.replace("\r\n", "\n")):
        for name, group in names.items():
            if match[group] is not None and group in found and not last:
                raise ValueError(
                    f"the group {show(name)} of --match matched several times. Give --last-line if "
                    "the last is the result, or make the pattern narrower"
                )
            found |= {} if match[group] is None else {group: match[group]}
    values = {}
    for name, group in names.items():
        if group not in found:
            raise ValueError(f"nothing that it printed matches the group {show(name)} of --match")
        try:
            values[name] = float("nan" if found[group] in _MISSING else found[group])
        except ValueError:
            raise ValueError(
                f"--match picked {show(found[group])} for {show(name)}, which is no number"
            ) from None
    return values if compiled.groupindex or len(values) > 1 else values["1"]


def program(
    command: Sequence[str | os.PathLike[str]],
    *,
    timeout: float | None = None,
    outputs: Iterable[str] | None = None,
    last_line: bool = False,
    wall_time: bool = False,
    match: str | re.Pattern[str] | None = None,
) -> Source:
    """Replications that each start a program, which may be written in any language.

    Its last line is its result: a number, or a JSON object. A failure or a time-out ends the run.

    Parameters
    ----------
    command : list of str
        The program and its arguments. `{seed}` becomes a distinct 31-bit integer each time.
    timeout : float, optional
        The most seconds for one replication.
    outputs : list of str, optional
        The keys to take from the JSON object.
    last_line : bool
        If it prints several values, take the last.
    wall_time : bool
        The value is the elapsed seconds, which count as autocorrelated. `{seed}` is then optional.
    match : str, optional
        A regular expression whose groups pick the outputs out of any lines that it prints.

    Returns
    -------
    Source

    Examples
    --------
    >>> source = program(["./sim", "--seed", "{seed}"], timeout=60)
    """
    if isinstance(command, str) or not command:
        raise InputError(
            f"command must be a list of words, such as ['./sim', '{{seed}}']; got {show(command)}"
        )
    words = tuple(map(str, command))
    if wall_time and (outputs or last_line or match):
        raise InputError(
            "a timed program's output is not read; leave out its keys, pattern and last line"
        )
    if not wall_time and not any("{seed}" in word for word in words):
        raise InputError(
            "the command has no {seed}, so every replication might be the same. Put {seed} where "
            "the program takes its seed"
        )
    names = names_of(list(outputs)) if outputs else None
    pattern = None if match is None else _with_flags(checks.pattern("match", match))
    label = spelled(words)
    if names:
        label += f" ({', '.join(names)})"
    if wall_time:
        label += ", timed"
    if pattern:
        label += f", matching {pattern}"
    return Program(
        command=words,
        timeout=None if timeout is None else number("timeout", timeout, above=0),
        last_line=last_line,
        outputs=names,
        pattern=pattern,
        label=label,
        timed=wall_time,
        independent=not wall_time,
        label_is_complete=True,
    )


def _with_flags(pattern: re.Pattern[str]) -> str:
    letters = {"i": re.IGNORECASE, "s": re.DOTALL, "x": re.VERBOSE}
    added = pattern.flags & ~re.compile(pattern.pattern).flags
    flags = "".join(letter for letter, flag in letters.items() if added & flag)
    return f"(?{flags}){pattern.pattern}" if flags else pattern.pattern
