"""An outline as HTML. Every piece of text passes through `_text`."""

import base64
import html
import io
import warnings

from ..._utils.checks import printable
from .outline import Block, Cells, Facts, Fold, Heading, Outline, Picture

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 72rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.25; } code { background: #f3f3f3; padding: .1rem .3rem; }
table { margin: 1rem 0; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th { white-space: nowrap; } .grid th { white-space: normal; }
th, td { padding: .15rem 1.5rem .15rem 0; }
caption { font-weight: bold; font-size: 1.1rem; }
img { width: 100%; max-width: 60rem; margin: 1rem 0; }
.grid { overflow: auto; max-height: 80vh; } .grid th, .grid td { overflow-wrap: normal; }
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


def _block(block: Block) -> str:
    if isinstance(block, Cells):
        lines = _row(block.rows[0], "th") + "".join(_row(row, "td") for row in block.rows[1:])
        return f'<div class="grid"><table>{lines}</table></div>'
    if isinstance(block, Facts):
        return _facts(block)
    if isinstance(block, Picture):
        return _picture(block)
    if isinstance(block, Heading):
        return f"<p><strong>{_text(block.text)}</strong></p>"
    if isinstance(block, Fold):
        body = "".join(map(_block, block.blocks))
        return f"<details><summary>{_text(block.title)}</summary>{body}</details>" if body else ""
    return f"<p>{_text(block)}</p>"


def _facts(facts: Facts) -> str:
    caption = "" if facts.name is None else f"<caption {_LEFT}>{_text(facts.name)}</caption>"
    lines = (
        f"<tr><th {_LEFT}>{_text(label)}</th><td {_LEFT}>{_text(text)}</td></tr>"
        for label, text in facts.rows
    )
    return f"<table>{caption}{''.join(lines)}</table>" if facts.rows else ""


def _picture(picture: Picture) -> str:
    if picture.figure is None:
        return ""
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The page shows the name in the reader's fonts.
        picture.figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    data = base64.b64encode(image.getvalue()).decode()
    return f'<img alt="{_text(picture.about)}" src="data:image/png;base64,{data}">'


def fragment(outline: Outline) -> str:
    """The classes keep Jupyter from reading $...$ as mathematics."""
    colour = "#2e7d4f" if outline.is_fine else "#c4532d"
    edge = f"border-left: 5px solid {colour}; padding: .4rem .8rem"
    banner = f'<p id="verdict" style="{edge}"><strong>{_text(outline.verdict)}</strong></p>'
    body, small = "".join(map(_block, outline.blocks)), f"<small>{_text(outline.origin)}</small>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{banner}{body}<p>{small}</p></div>'


def page(outline: Outline, title: str, command: str) -> str:
    """`command` is the one that made the page, if any did."""
    title = _text(title or "stopwise report")
    if command:
        command = f"<p><small><code>{_text(command)}</code></small></p>"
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
{fragment(outline)}
{command}
</body>
</html>
"""
