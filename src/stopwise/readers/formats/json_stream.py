"""The leaves of a JSON document that is too large to hold."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from ..._utils.errors import InputError, require
from ..choices import MAX_DEPTH
from ..opening import CHUNK, open_text
from .json_lines import Key, spell, too_deep

MAX_STRING = 2**24
_BEYOND = re.compile(r"NaN|Infinity|\d{19}")
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|(-?Infinity|NaN)|(?<![\d.eE+-])(-?\d{19,}+)(?![.eE])')


class _Tokens:
    """Whole tokens as UTF-8, with what the standard library accepts spelled as ijson does."""

    def __init__(self, file: TextIO) -> None:
        self.file, self.rest = file, ""

    def read(self, size: int = -1) -> bytes:
        while size:
            more = self.file.read(CHUNK)
            text = self.rest + more
            plain = text.replace("\\\\", "__").replace('\\"', "__")
            last = plain.rfind('"')
            end = last if plain.count('"') % 2 else max(plain.rfind(","), last) + 1
            text, self.rest = (text[:end], text[end:]) if more else (text, "")
            if len(self.rest) > MAX_STRING:
                raise InputError(
                    f"a JSON string is longer than the limit of {MAX_STRING:,} characters; "
                    "write its values as an array"
                )
            if text or not more:
                return (_TOKEN.sub(_respelled, text) if _BEYOND.search(text) else text).encode()
        return b""


def _respelled(token: re.Match[str]) -> str:
    return f'"{token[1]}"' if token[1] else f"{token[2]}.0" if token[2] else token[0]


def stream(path: Path, encoding: str | None) -> Iterator[tuple[Key, Any]]:
    ijson = require("ijson", "files", "Reading a large JSON file")
    key: list[Any] = []
    empty = False
    with open_text(path, encoding) as file:
        try:
            for event, value in ijson.basic_parse(_Tokens(file), use_float=True):
                if event == "map_key":
                    numbered = value.isdecimal() and not isinstance(key[-1], str)
                    key[-1] = (-1 if key[-1] is None else key[-1]) if numbered else value
                elif event in ("end_map", "end_array"):
                    key.pop()
                    if empty:
                        yield tuple(key), None
                else:
                    if key and isinstance(key[-1], int):
                        key[-1] += 1
                    if event not in ("start_map", "start_array"):
                        yield tuple(key), value
                    elif len(key) >= MAX_DEPTH:
                        raise too_deep()
                    else:
                        key.append(-1 if event == "start_array" else None)
                empty = event in ("start_map", "start_array")
        except ijson.JSONError as error:
            problem = str(error).splitlines()[0]
            raise InputError(
                f"this is not valid JSON near {spell(tuple(key))} ({problem})"
            ) from None
