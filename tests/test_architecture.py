"""Packages depend on each other in one direction only."""

import ast
import graphlib
from pathlib import Path

import pytest

import stopwise

PACKAGE = Path(stopwise.__file__).parent
STATISTICS = {"estimands", "scalings", "calibration", "diagnostics", "intervals", "rules"}
STATISTICS |= {"selecting", "conclusions", "stats", "stopping"}
EDGE = {"sources", "running", "ways", "readers", "checkpoints", "cli", "models", "report"}
EDGE |= {"workers", "api", "runner", "storage"}


def imports():
    """For each package or top-level module, those that it imports anywhere in its code."""
    graph = {}
    for file in PACKAGE.rglob("*.py"):
        place = file.relative_to(PACKAGE).with_suffix("").parts
        found = graph.setdefault(place[0], set())
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(place):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                found |= {name.partition(".")[0] for name in names}
    return graph


def test_no_packages_import_each_other():
    order = list(graphlib.TopologicalSorter(imports()).static_order())
    assert order.index("_utils") < order.index("sources") < order.index("cli")


def test_a_cycle_would_be_noticed():
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports() | {"_utils": {"sources"}}).prepare()


def test_the_statistics_know_nothing_of_the_edge():
    graph = imports()
    assert not any(graph[name] & EDGE for name in STATISTICS & graph.keys())
