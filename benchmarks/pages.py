"""Write measured tables into the pages that show them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _marked(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!-- table: {name} -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def _page_of(name: str) -> Path:
    """The one page that has a place for this table."""
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    found = [page for page in pages for _ in _marked(name).finditer(page.read_text("utf-8"))]
    if len(found) != 1:
        raise SystemExit(f"the docs must have one place for the table {name!r}")
    return found[0]


def publish(name: str, text: str) -> None:
    """Replace what stands between a page's markers for this table."""
    print(f"\n{name}\n{text}", flush=True)
    path = _page_of(name)
    new = _marked(name).sub(lambda m: f"{m[1]}{text}\n{m[3]}", path.read_text("utf-8"))
    path.write_text(new, "utf-8")


def published(name: str) -> dict[str, dict[str, str]]:
    """A table read back, by its first column and its header."""
    text = _marked(name).search(_page_of(name).read_text("utf-8"))[2]
    header, _, *rows = [line.strip("| ").split(" | ") for line in text.splitlines()]
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def short(samples: float) -> str:
    for unit, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if samples >= 0.9995 * size:
            return f"{samples / size:.3g}{unit}"
    return f"{samples:.0f}"
