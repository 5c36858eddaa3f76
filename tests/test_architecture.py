"""Packages depend on each other in one direction only."""

import ast
import collections
import graphlib
import re
from pathlib import Path

import pytest
from helpers import ROOT

import stopwise

PACKAGE = Path(stopwise.__file__).parent
SOURCES = sorted(PACKAGE.rglob("*.py"))


def imports():
    """For each package or top-level module, those that it imports anywhere in its code."""
    graph = {}
    for file in SOURCES:
        place = file.relative_to(PACKAGE).with_suffix("").parts
        found = graph.setdefault(place[0], set())
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(place):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                found |= {name.partition(".")[0] for name in names}
    return graph


def test_no_packages_import_each_other():
    order = list(graphlib.TopologicalSorter(imports()).static_order())
    assert order.index("stats") < order.index("stopping") < order.index("runner")


def imports_of_files():
    """For each module, those of ours that it imports: at the top, in a function or for types."""
    modules = {file.relative_to(PACKAGE).with_suffix("").parts: file for file in SOURCES}
    graph = {}
    for place, file in modules.items():
        found = graph.setdefault(place, set())
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                named = (*place[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    one = (*named, alias.name)
                    candidates = [one, (*one, "__init__"), named, (*named, "__init__")]
                    found.add(next(module for module in candidates if module in modules))
    return graph


def test_no_files_import_each_other_at_any_depth():
    order = list(graphlib.TopologicalSorter(imports_of_files()).static_order())
    assert order.index(("results", "table")) < order.index(("results", "report", "sweep"))
    assert order.index(("results", "report", "sweep")) < order.index(("results", "sweep"))


def test_a_cycle_of_packages_would_be_noticed():
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports() | {"_utils": {"sources"}}).prepare()


def test_a_cycle_of_files_would_be_noticed():
    graph = imports_of_files()
    graph["results", "report", "facts"].add(("results", "result"))
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(graph).prepare()


def test_the_rule_knows_nothing_of_curves_baselines_or_pictures():
    text = (PACKAGE / "stopping" / "rule.py").read_text("utf-8").lower()
    assert re.findall(r"curve|band|baseline|picture", text) == []


def test_the_statistics_know_nothing_of_the_edge():
    graph = imports()
    assert graph["stats"] == {"_utils", "scalings"}
    assert graph["stopping"] <= {"_utils", "scalings", "stats", "options", "results"}


def test_no_two_classes_share_a_name():
    nodes = (node for file in SOURCES for node in ast.walk(ast.parse(file.read_text("utf-8"))))
    counts = collections.Counter(x.name for x in nodes if isinstance(x, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_page_and_the_tests_have_the_same_parts():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    parts = {x.parent.name for x in PACKAGE.glob("[!_]*/__init__.py")}
    assert set(re.findall(r"^\| `(\w+)/`", page, re.MULTILINE)) == parts
    assert parts <= {x.name for x in (ROOT / "tests").iterdir()}
    for named in re.findall(r"`([\w/]+\.py)`", page):
        assert any(x.match(named) for x in SOURCES) or (ROOT / named).exists(), named
