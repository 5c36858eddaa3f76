"""Open a file whatever its compression and encoding, and cut its text into whole lines."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TextIO

from .._utils.errors import InputError
from .choices import LENIENT, MAX_LINE

CHUNK = 2**20
UNENDED = "\x1e\n"
"""Stands for the line ending that a file's last line lacks."""

_COMPRESSED = (
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh\d1AY&SY", bz2.open),
    (rb"\xfd7zXZ\x00", lzma.open),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def open_binary(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        head = file.read(10)
    opener: Callable[..., Any] = next(
        (opener for magic, opener in _COMPRESSED if re.match(magic, head)), open
    )
    return opener(path, "rb")


def encoding_of(head: bytes, given: str | None) -> tuple[str, str]:
    """The encoding, and what to do about bytes that do not fit it."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, LENIENT if encoding == "utf-8" else "strict"
    if given:
        return given, "strict"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le", "strict"
    if sum(byte < 9 or 13 < byte < 26 for byte in head) > max(len(head) / 40, 1):
        raise InputError(
            "this is not text, or any other format that stopwise reads. If it is text, give its "
            "--encoding"
        )
    return "utf-8", LENIENT


def open_text(path: Path, given: str | None) -> TextIO:
    """Text past any byte-order mark, with every kind of line ending read as a newline."""
    with open_binary(path) as file:
        head = file.read(1024)
    encoding, errors = encoding_of(head, given)
    if head.startswith(codecs.BOM_UTF8):
        encoding = "utf-8-sig"
    return io.TextIOWrapper(open_binary(path), encoding, errors)


class Lines:
    """Gathers text and hands back whole lines, with the number of the first."""

    def __init__(self) -> None:
        self.rest, self.line = "", 1

    def add(self, text: str) -> tuple[int, str]:
        first_end = text.find("\n")
        if len(self.rest) + (len(text) if first_end < 0 else first_end) > MAX_LINE:
            raise InputError(
                f"line {self.line} is longer than the limit of {MAX_LINE:,} characters; "
                "put each observation on a line of its own"
            )
        end = text.rfind("\n") + 1
        whole, self.rest = (self.rest + text[:end], text[end:]) if end else ("", self.rest + text)
        line, self.line = self.line, self.line + whole.count("\n")
        return line, whole.replace("\ufeff", "")

    def finish(self) -> tuple[int, str]:
        """The last line, if it has no ending."""
        self.rest = self.rest.rstrip("\x1a\0")
        return self.add(UNENDED) if self.rest else (self.line, "")


def chunks(path: Path, encoding: str | None) -> Iterator[tuple[int, str]]:
    lines = Lines()
    with open_text(path, encoding) as file:
        text = file.read(CHUNK)
        while text:
            (line, whole), text = lines.add(text), file.read(CHUNK)
            if not text:
                whole += lines.finish()[1]
            if whole:
                yield line, whole
