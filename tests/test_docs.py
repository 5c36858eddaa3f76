"""The examples in the README and the docs print what is shown, and the reference is complete."""

import dataclasses
import inspect
import pydoc
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT
from pages import PAGES, with_outputs

import stopwise

REFERENCE = (ROOT / "docs" / "reference.md").read_text("utf-8")
PUBLIC = [name for name in stopwise.__all__ if name not in ("__version__", "models", "scalings")]


def pages_with_examples():
    for page in PAGES:
        if re.search("```(python|sh)", page.read_text("utf-8")):
            marks = [] if page.stem == "README" else [pytest.mark.slow]
            yield pytest.param(page, id=page.stem, marks=marks)


@pytest.mark.parametrize("page", list(pages_with_examples()))
def test_examples_print_what_the_page_shows(page):
    assert with_outputs(page) == page.read_text("utf-8"), "run make pages"


def test_a_wrong_output_would_be_noticed(tmp_path):
    (page := tmp_path / "page.md").write_text("```python\nprint(1)\n```\n\n```text\n2\n```\n")
    assert with_outputs(page) == page.read_text().replace("2", "1")


def test_the_reference_names_everything_public():
    api = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [x for x in [*PUBLIC, "models", "scalings"] if f"::: stopwise.{x}\n" not in api] == []
    keys = [
        *stopwise.interval([1.0]).to_dict(),
        *(x.name for x in dataclasses.fields(stopwise.Study)),
    ]
    assert [key for key in keys if f"`{key}`" not in REFERENCE] == []


@pytest.mark.parametrize("name", [x for x in PUBLIC if inspect.isfunction(getattr(stopwise, x))])
def test_help_is_short_at_the_top_and_describes_every_parameter(name):
    function = getattr(stopwise, name)
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    described = re.findall(r"\w+", " ".join(re.findall(r"^ +([\w, ]+) : ", shown, re.MULTILINE)))
    assert set(inspect.signature(function).parameters) == set(described)
    assert len(str(inspect.signature(function))) < 330
    assert "docs/" not in shown


def test_only_existing_data_is_offered_a_warmup_as_a_percentage():
    assert "25%" in stopwise.interval.__doc__
    assert "25%" not in stopwise.run.__doc__


def test_the_gallery_includes_every_example():
    """In a fence that says `python` or `py`, ruff would take the marker for code and space it."""
    gallery = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    included = re.findall(r'^ +--8<-- "examples/(.*)"$', gallery, re.MULTILINE)
    assert sorted(included) == sorted(x.name for x in (ROOT / "examples").glob("*.py"))


def test_the_citation_has_this_version():
    assert f"version: {stopwise.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor and linked.stem != "api":  # The site's build checks those.
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_the_built_reference_has_every_parameter_that_help_has(tmp_path):
    for name in ("docs", "examples", "tools"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    subprocess.run([sys.executable, "-m", "zensical", "build"], cwd=tmp_path, check=True)
    page = (tmp_path / "site" / "api.html").read_text("utf-8")
    parts = dict(re.findall(r'<h3 id="stopwise\.(\w+)"(.*?)(?=<h[23] |$)', page, re.DOTALL))
    for name in (x for x in PUBLIC if inspect.isfunction(getattr(stopwise, x))):
        shown = set(re.findall(r"<b><code>(\w+)</code></b>", parts[name]))
        assert set(inspect.signature(getattr(stopwise, name)).parameters) <= shown, name
    assert "default" not in parts["select"].split("<code>goal</code>")[1].split("</li>")[0]


def test_help_lists_the_common_options_first():
    headings = re.findall(r"^(.*) options\n-", stopwise.run.__doc__, re.MULTILINE)
    assert headings == ["Common", "Precision", "Statistic", "Budget", "Method", "Long-run"]
    assert "Common options\n--------------\nhalf_width" in stopwise.run.__doc__
