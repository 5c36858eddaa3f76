"""A result as HTML. Every piece of text passes through `_text`."""

import base64
import html
import io
import warnings
from typing import Any

from .._checks import printable
from ..record import outputs_of
from . import table
from .plot import figure, pictured
from .text import provenance, rows_of, shared_rows, verdict

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 60rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.4rem; } code { background: #f3f3f3; padding: .1rem .3rem; }
th { white-space: nowrap; } th, td { padding-right: 1.5rem; }
 img { width: 100%; margin-top: 1.5rem; }
table { margin: 1rem 0; } caption { font-weight: bold; font-size: 1.1rem; }
"""
_LEFT = 'style="text-align: left; vertical-align: top"'
_ABOUT = "The estimate and its width against the samples, the local runs, the tail and the trace"


def _text(value: str) -> str:
    return html.escape(printable(value))


def _row(cells: list[str], tag: str) -> str:
    return f"<tr>{''.join(f'<{tag} {_LEFT}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"


def fragment(result: Any) -> str:
    """The verdict and the figures. The classes keep Jupyter from reading $...$ as mathematics."""
    fine = not result.warnings and (result.converged or outputs_of(result)[0].target_width is None)
    edge = f"border-left: 5px solid {'#2e7d4f' if fine else '#c4532d'}; padding: .4rem .8rem"
    parts = [f'<p id="verdict" style="{edge}"><strong>{_text(verdict(result))}</strong></p>']
    outputs = outputs_of(result)
    if len(outputs) > 1:
        header, *rows = table.cells(result)
        lines = [_row(header, "th"), *(_row(row, "td") for row in rows)]
        parts.append(f"<table>{''.join(lines)}</table>")
        parts += [f"<p>{table.SHORT}</p>"] * any(map(table.is_short, outputs))
    name = outputs[0].name if len(outputs) == 1 else None
    caption = "" if name is None else f"<caption {_LEFT}>{_text(name)}</caption>"
    facts = (
        f"<tr><th {_LEFT}>{_text(label)}</th><td {_LEFT}>{_text(text)}</td></tr>"
        for label, text in (shared_rows(result) if len(outputs) > 1 else rows_of(outputs[0]))
    )
    parts.append(f"<table>{caption}{''.join(facts)}</table>")
    parts.append(f"<p><small>{_text(provenance(result))}</small></p>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _picture(result: Any) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The page shows the name in the reader's fonts.
        figure([result], managed=False).savefig(
            image, format="png", dpi=130, metadata={"Software": None}
        )
    data = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{_ABOUT}" src="data:image/png;base64,{data}">'


def page(result: Any, title: str) -> str:
    subject = f"<p><code>{_text(title)}</code></p>" if title else ""
    shown, total = pictured(outputs_of(result)), len(outputs_of(result))
    more = f"<p>Pictures are shown for {len(shown)} of {total:,} outputs.</p>" * (
        len(shown) < total
    )
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>stopwise report</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>stopwise report</h1>
{subject}
{fragment(result)}
{"".join(map(_picture, shown))}{more}
</body>
</html>
"""
