"""The examples in the README and the docs run, and the reference is complete."""

import dataclasses
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

import stopwise

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = (ROOT / "docs" / "reference.md").read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "example"})
    printed = capsys.readouterr().out
    assert "not reached" not in printed
    assert all(shown.splitlines()[0] in printed for shown in blocks(page, "text"))


def test_the_readmes_commands(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "\n".join(blocks(PAGES[0], "sh"))
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.count("95% interval")) == (0, 2), done.stderr


def test_the_reference_names_everything_public():
    names = [*stopwise.__all__, *stopwise.models.__all__, *stopwise.scalings.__all__]
    names += [*inspect.signature(stopwise.run).parameters, *stopwise.interval([1.0]).to_dict()]
    names += [field.name for field in dataclasses.fields(stopwise.Study)]
    assert [name for name in names if not re.search(rf"[`(]{name}\b", REFERENCE)] == []
    assert all(hasattr(stopwise, name) for name in stopwise.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
