"""Tell a file's format from its content, and read it."""

import csv
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from ..._utils.checks import EXAMPLE
from ..._utils.errors import InputError
from ..choices import MAX_LINE, WITH_PANDAS, Choices
from ..opening import open_binary, open_text
from ..picking.columns import Rows
from . import arrays, excel, json_document, json_lines, matched, pairs, text, xml_document
from .frames import Frame

Reader = Callable[[Path, Choices], Iterator[Rows]]

_MAGIC: dict[bytes, Reader] = {
    b"\x93NUMPY": arrays.read_npy,
    b"PAR1": arrays.read_parquet,
    b"PK\x03\x04": excel.read,
    b"\x89HDF\r\n": arrays.read_netcdf,
    b"CDF\x01": arrays.read_netcdf,
    b"CDF\x02": arrays.read_netcdf,
}
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or an encrypted Excel file",
    rb"SQLite format 3\0": "an SQLite database",
    rb"ARROW1\0|FEA1\0": "an Arrow or Feather file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"RD[XA][23]\n|X\n\0\0": "an R data file",
    rb"MATLAB \d": "a MATLAB file",
    rb"<stata_dta>": "a Stata file",
    rb"\$FL[23]@": "an SPSS file",
    rb"Obj\x01": "an Avro file",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|Rar!\x1a": "an archive",
    rb".\0\0\0CORD|\0\0\x07[\xc9\xcb]|\xff\xff\x26\xfd": "a binary molecular dynamics file",
}
MATCH_HINT = f". To pick values out of free text, give a pattern for their lines, as in {EXAMPLE}"
_WORDED = re.compile(r"[^\W\d]{2}\S*[ \t:=]+[-+(\[]*\.?\d|\d[ \t]+[^\W\d]|[(\[]-?\d")
DAMAGE = (
    ValueError,
    EOFError,
    SyntaxError,
    csv.Error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def reader_of(path: Path, options: Choices) -> Reader:
    """The function that reads this file, chosen by its contents."""
    with open_binary(path) as file:
        head = file.read(64)
    for magic, reader in _MAGIC.items():
        if head.startswith(magic) and options["match"]:
            raise InputError("--match reads lines of text, and this is not text; leave it out")
        if head.startswith(magic):
            return reader
    for pattern, kind in _UNREAD.items():
        if re.match(pattern, head, re.DOTALL):
            raise InputError(
                f"this is {kind}, which stopwise cannot read; export the values as CSV. "
                + WITH_PANDAS
            )
    if options["match"]:
        return matched.read
    return _reader_of_text(path, options)


def _reader_of_text(path: Path, options: Choices) -> Reader:
    """The reader for XML, JSON, names with values, or a table, by how the text begins."""
    with open_text(path, options["encoding"]) as file:
        start = file.read(MAX_LINE).lstrip()
    if re.match(r"(?i)(<\?xml[^>]*>\s*)?<(!doctype html|html|table)\b", start):
        raise InputError(
            f"this is HTML, which stopwise cannot read; export the values as CSV. {WITH_PANDAS}"
        )
    if re.match(r"<\?xml|<!--|<!DOCTYPE", start) or re.match(r"<[\w:]+[^<>]*>\s*<", start):
        return xml_document.read
    suffixes = {suffix.lower() for suffix in path.suffixes}
    if suffixes & {".jsonl", ".ndjson"} and not re.match(r"[\[{]\s*\n", start):
        return json_lines.read
    looks_like_json = re.match(r'\{\s*["}]|\[\s*([\[{"\]]|-?\d[\d.eE+-]*\s*[,\]])', start)
    if not (looks_like_json or (".json" in suffixes and re.match(r"[^-\d]", start))):
        return pairs.read if pairs.are_in(start[: 2**20] + "\n", options) else text.read
    first, _, rest = start.partition("\n")
    try:
        json.loads(first if rest.strip() else "")
    except (ValueError, RecursionError):
        return json_document.read
    return json_lines.read


def is_free_text(opening: str) -> bool:
    """Whether many of the lines that hold a number also hold words between spaces, or brackets."""
    lines = [x for x in opening.split("\n", 2000)[:2000] if re.search(r"\d", x[:1000])]
    worded = sum(bool(_WORDED.search(x[:1000])) for x in lines if not x.startswith(("#", "@")))
    return worded > min(len(lines) / 10, 3)


def _opening(path: Path, options: Choices) -> str:
    with open_text(path, options["encoding"]) as file:
        return file.read(2**16)


def read(path: Path | Frame, options: Choices, name: str) -> Iterator[Rows]:
    """The chosen columns, with NaN in the rows that the user asked to skip."""
    if isinstance(path, Frame):
        yield from path.read(options)
        return
    reader = None
    try:
        reader = reader_of(path, options)
        yield from reader(path, options)
    except InputError as error:
        is_free = reader in (text.read, pairs.read) and is_free_text(_opening(path, options))
        raise type(error)(f"{name}: {error}{MATCH_HINT if is_free else ''}") from None
    except UnicodeError as error:
        raise InputError(f"{name} is not in this encoding ({error}); give its --encoding") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    except DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short ({error}); copy it again") from None
