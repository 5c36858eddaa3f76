"""A result as HTML. Every piece of text passes through `_text`."""

import base64
import html
import io
import warnings
from typing import TYPE_CHECKING

from ..._utils.checks import printable
from ..base import Heading
from ..result import Outputs, Result, Results, results_of
from . import table
from .overview import overview, shares_an_axis
from .plot import MOST, diagnostics, pictured
from .text import diagnostic_rows, provenance, rows_of, shared_rows, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 60rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; } code { background: #f3f3f3; padding: .1rem .3rem; }
table { margin: 1rem 0; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th { white-space: nowrap; } th, td { padding: .15rem 1.5rem .15rem 0; }
caption { font-weight: bold; font-size: 1.1rem; } img { width: 100%; margin: 1rem 0; }
.grid { overflow: auto; max-height: 80vh; } .grid td { white-space: nowrap; }
.grid th, .grid td { border-bottom: 1px solid #ddd; }
.grid th { position: sticky; top: 0; background: white; }
details { border-top: 1px solid #ddd; padding: .5rem 0; } summary { cursor: pointer; }
small { color: #666; } @media print { .grid { max-height: none; overflow: visible; } }
"""
_LEFT = 'style="text-align: left; vertical-align: top"'


def _text(value: str) -> str:
    return html.escape(printable(value))


def _row(cells: list[str], tag: str) -> str:
    return f"<tr>{''.join(f'<{tag} {_LEFT}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"


def banner(text: str, fine: bool) -> str:
    edge = f"border-left: 5px solid {'#2e7d4f' if fine else '#c4532d'}; padding: .4rem .8rem"
    return f'<p id="verdict" style="{edge}"><strong>{_text(text)}</strong></p>'


def grid(cells: list[list[str]]) -> str:
    header, *rows = cells
    lines = _row(header, "th") + "".join(_row(row, "td") for row in rows)
    return f'<div class="grid"><table>{lines}</table></div>'


def note(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def folded(heading: str, body: str) -> str:
    return f"<details><summary>{_text(heading)}</summary>{body}</details>" if body else ""


def facts(rows: list[tuple[str, str]], name: str | None = None) -> str:
    caption = "" if name is None else f"<caption {_LEFT}>{_text(name)}</caption>"
    lines = (
        f"<tr><th {_LEFT}>{_text(label)}</th><td {_LEFT}>{_text(text)}</td></tr>"
        for label, text in rows
    )
    return f"<table>{caption}{''.join(lines)}</table>" if rows else ""


def signed(parts: list[str], origin: str) -> str:
    """The classes keep Jupyter from reading $...$ as mathematics."""
    small = f"<p><small>{_text(origin)}</small></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}{small}</div>'


def _banner(result: Outputs) -> str:
    fine = not result.warnings and (result.converged or results_of(result)[0].target_width is None)
    return banner(verdict(result), fine)


def _table(results: Results) -> str:
    short = any(map(table.is_short, results.values()))
    return grid(table.cells(results)) + note(table.SHORT) * short


def fragment(result: Outputs) -> str:
    """The verdict and the figures."""
    first, *others = results_of(result)
    if isinstance(result, Results) and others:
        parts = [_table(result), facts(shared_rows(result))]
    else:
        parts = [facts(rows_of(first), first.name)]
    return signed([_banner(result), *parts], provenance(result))


def picture(drawn: "Figure | None", about: str) -> str:
    if drawn is None:
        return ""
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The page shows the name in the reader's fonts.
        drawn.savefig(image, format="png", dpi=130, metadata={"Software": None})
    data = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{_text(about)}" src="data:image/png;base64,{data}">'


def diagnosed(one: Result, level: float, with_estimate: bool) -> str:
    """How one interval came about, in words and panels."""
    about = "The trace, the width against the samples, the local runs and the tail"
    return facts(diagnostic_rows(one)) + picture(diagnostics(one, level, with_estimate), about)


def page(result: Outputs, heading: Heading) -> str:
    """The answer and the main picture, and then each output's diagnostics, folded."""
    outputs, level = results_of(result), result.confidence_level
    if isinstance(result, Results) and len(outputs) > 1:
        again = ("usual theory", "if ordinary") if len(outputs) <= MOST else ()  # In the folds.
        parts, below = [_table(result)], [x for x in shared_rows(result) if x[0] not in again]
    else:
        rest = diagnostic_rows(outputs[0])
        parts, below = (
            [facts([x for x in rows_of(outputs[0]) if x not in rest], outputs[0].name)],
            [],
        )
    parts += [picture(overview(result), "Each estimate with its interval"), facts(below)]
    for one in (shown := pictured(outputs)):
        title = "Diagnostics" + f" for {one.name}" * (len(outputs) > 1)
        parts.append(folded(title, diagnosed(one, level, shares_an_axis(result))))
    if len(shown) < len(outputs):
        parts.append(note(f"Diagnostics are shown for {len(shown)} of {len(outputs):,} outputs."))
    return document(signed([_banner(result), *parts], provenance(result)), heading)


def document(body: str, heading: Heading) -> str:
    title = _text(heading.title or "stopwise report")
    command = f"<p><small><code>{_text(heading.command)}</code></small></p>" * bool(heading.command)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
{body}
{command}
</body>
</html>
"""
