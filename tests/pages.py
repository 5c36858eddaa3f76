"""Run the examples in the README and the docs. `make pages` writes what they print and draw.

A `text` block right after a `python` or `sh` block holds what that block prints. A picture right
after either is the last figure that the block drew.
"""

import contextlib
import io
import os
import re
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib import pyplot

from stopwise import Sweep
from stopwise.results.base import Reportable
from stopwise.stopping.conflicts import CONFLICTS

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_EXAMPLE = re.compile(
    r"```(?P<language>python|sh)\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<printed>.*?)```\n)?(?:\n!\[[^\]]*\]\((?P<picture>[^)]*)\))?",
    re.DOTALL,
)
_CONFLICTS = re.compile(r"(?<=<!-- conflicts -->\n).*(?=<!-- end of conflicts -->)", re.DOTALL)
_IN_THE_GALLERY = re.compile(r"\]\((figures/example_(\w+)\.png)\)")


def _printed_by(language, code, scope):
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, "example", "exec"), scope)
        return printed.getvalue()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.check_output(["sh", "-ec", code], text=True, env=os.environ | {"PATH": path})


def _save(path):
    pyplot.gcf().savefig(path, dpi=80, metadata={"Software": None})


def _table_of_conflicts():
    refused = {}
    for conflict in CONFLICTS:
        names = refused.setdefault(conflict.feature.name, [])
        names += [other.name for other in conflict.refused_with]
    rows = [f"| {feature} | {'; '.join(names)} |" for feature, names in refused.items()]
    return "\n".join(["", "| This | Does not go with |", "| --- | --- |", *rows, "", ""])


def with_outputs(page, draw=False):
    """The page's text, with what its examples print now."""
    scope = {"__name__": "example"}

    def run(found):
        printed = _printed_by(found["language"], found["code"], scope)
        if found["picture"]:
            assert pyplot.get_fignums(), f"nothing drew {found['picture']}"
            if draw:
                _save(page.parent / found["picture"])
        pyplot.close("all")
        if found["printed"] is None:
            return found[0]
        start, end = (x - found.start() for x in found.span("printed"))
        return found[0][:start] + printed + found[0][end:]

    text = _CONFLICTS.sub(_table_of_conflicts(), page.read_text("utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return _EXAMPLE.sub(run, text)


def draw_the_gallery():
    """An example that draws nothing gets the picture of its sweep, or else of its last result."""
    sys.path.insert(0, str(ROOT / "examples"))
    for picture, name in _IN_THE_GALLERY.findall((ROOT / "docs" / "gallery.md").read_text("utf-8")):
        scope = runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        if not pyplot.get_fignums():
            results = [x for x in scope.values() if isinstance(x, Reportable)]
            last = max(reversed(results), key=lambda x: isinstance(x, Sweep))
            last.plot(**{"yscale": "linear"} if hasattr(last, "n") else {})
        _save(ROOT / "docs" / picture)
        pyplot.close("all")


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    for page in PAGES:
        if page.stem in sys.argv[1:] or not sys.argv[1:]:
            page.write_text(with_outputs(page, draw=True), "utf-8")
    if "gallery" in sys.argv[1:] or not sys.argv[1:]:
        draw_the_gallery()
