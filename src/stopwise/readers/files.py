"""Tell a file's format from its content, and read it."""

import csv
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from .._errors import InputError
from ..batch import Batch
from . import arrays, excel, json_document, json_lines, text
from .opening import open_binary, open_text
from .options import MAX_LINE, Options

Reader = Callable[[Path, Options], Iterator[Batch]]

_MAGIC: dict[bytes, Reader] = {
    b"\x93NUMPY": arrays.read_npy,
    b"PAR1": arrays.read_parquet,
    b"PK\x03\x04": excel.read,
}
_DAMAGE = (
    ValueError,
    EOFError,
    SyntaxError,
    csv.Error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def _reader(path: Path, options: Options) -> Reader:
    with open_binary(path) as file:
        head = file.read(8)
    for magic, reader in _MAGIC.items():
        if head.startswith(magic):
            return reader
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or an encrypted Excel file; save it as xlsx or CSV")
    with open_text(path, options.encoding) as file:
        start = file.read(MAX_LINE).lstrip()
    suffixes = {suffix.lower() for suffix in path.suffixes}
    if suffixes & {".jsonl", ".ndjson"} and not re.match(r"[\[{]\s*\n", start):
        return json_lines.read
    looks_like_json = re.match(r'\{\s*["}]|\[\s*([\[{"\]]|-?\d[\d.eE+-]*\s*[,\]])', start)
    if not (looks_like_json or (".json" in suffixes and re.match(r"[^-\d]", start))):
        return text.read
    first, _, rest = start.partition("\n")
    try:
        json.loads(first if rest.strip() else "")
    except (ValueError, RecursionError):
        return json_document.read
    return json_lines.read


def read(path: Path, options: Options, name: str) -> Iterator[Batch]:
    """The chosen columns, with NaN in the rows that the user asked to skip."""
    try:
        yield from _reader(path, options)(path, options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except UnicodeError as error:
        raise InputError(f"{name} is not in this encoding ({error}); give its --encoding") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short ({error}); copy it again") from None


def valid_rows(batch: Batch) -> Batch:
    bad = np.isnan(batch.data).any(axis=(0, 1))
    return Batch(batch.names, batch.data[:, :, ~bad]) if bad.any() else batch
