"""Each package imports only lower layers, there are no import cycles, and only the command line and
the editor tools print."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import pytest

import scspl

PACKAGE = Path(scspl.__file__).parent
LAYERS = [
    "base", "grammar", "engine", "semirings", "core", "encoding", "flat", "transform", "propagation", "solvers",
    "abstraction", "data", "model", "formats", "language", "loading", "generators", "functions", "report", "tooling", "playground", "cli", "__main__",
]  # fmt: skip
SOURCES = [path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"]


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer != "grammar"])
def test_a_layer_imports_only_lower_layers_and_neither_prints_nor_evals(layer):
    sources = [p for p in SOURCES if p.relative_to(PACKAGE).parts[0].removesuffix(".py") == layer]
    assert sources
    for path in sources:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for name in imported(tree):
            if name.startswith("scspl.") and (target := name.split(".")[1]) in LAYERS:
                assert LAYERS.index(target) <= LAYERS.index(layer), f"{path} imports {name}"
        called = {
            n.func.id
            for n in ast.walk(tree)
            if isinstance(n, ast.Call) and isinstance(n.func, ast.Name)
        }
        # A back end's worker is a separate program, and prints to its parent.
        prints = layer in ("cli", "tooling") or path.name.endswith("worker.py")
        assert not called & {"eval", "exec"} and (prints or "print" not in called), path


def import_graph():
    """For each module, those that it imports anywhere: in functions and for types too."""
    names = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in SOURCES
    }
    graph = {}
    for module, path in names.items():
        targets = (
            n.removeprefix("cython.cimports.") for n in imported(ast.parse(path.read_bytes()))
        )
        found = {name if name in names else name.rpartition(".")[0] for name in targets}
        graph[module] = (found & names.keys()) - {module}
    return graph


def test_no_modules_import_each_other():
    graph = import_graph()
    assert "scspl.transform.lowering" in graph["scspl.transform"]  # An import in a function.
    graphlib.TopologicalSorter(graph).prepare()


def test_no_sub_packages_import_each_other():
    graph, packages = import_graph(), {}
    folders = {name.rpartition(".")[0] for name in graph}

    def package(module):
        # core/globals defines operators of core/expressions, so they count as one package.
        name = ".".join(module.replace("core.globals", "core.expressions").split(".")[:3])
        return name if name.count(".") == 2 and name in folders else None

    for module, targets in graph.items():
        if importer := package(module):
            packages.setdefault(importer, set()).update(
                set(map(package, targets)) - {importer, None}
            )
    assert "scspl.solvers.native" in packages["scspl.solvers.auto"]
    graphlib.TopologicalSorter(packages).prepare()


def test_every_module_has_a_layer():
    assert {p.relative_to(PACKAGE).parts[0].removesuffix(".py") for p in SOURCES} <= set(LAYERS)


def test_every_public_name_exists():
    assert all(getattr(scspl, name) for name in scspl.__all__)


def test_no_public_class_name_is_used_twice():
    names = Counter(
        name for path in SOURCES for name in re.findall(r"(?m)^class ([A-Z]\w*)", path.read_text("utf-8"))
    )  # fmt: skip
    assert names["Problem"] == 1
    assert [name for name, count in names.items() if count > 1] == []


def test_few_files_test_the_operation_of_a_term():
    """Other code asks `core.expressions.patterns` for the parts of a term."""
    readers = [path for path in SOURCES if re.search(r"\.operation\b", path.read_text("utf-8"))]
    assert 0 < len(readers) <= 15
