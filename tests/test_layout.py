"""The rules of docs/architecture.md, checked on the source."""

import ast
import graphlib
import re
import sys

import pytest

from dmacs.run.registry import BUILT_IN_KINDS, CONSTRUCTIONS
from tests.support import RELEASED, ROOT, run

MANUAL = (ROOT / "docs/architecture.md").read_text()
LAYERS = [*re.findall(r"^\| `(\w+)/` \|", MANUAL, re.MULTILINE)]
LAYERS += ["arrays", "messages", "errors", "collection", "version"]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text())
    for path in (ROOT / "dmacs").rglob("*.py")
    if not path.stem.startswith("__")
}
OF_ONE_KIND = {*BUILT_IN_KINDS, "skeleton"}


def imports(module):
    """Return the modules that one imports anywhere, also in a function or only for types."""
    found = set()
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.ImportFrom):
            found |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
        elif isinstance(node, ast.Import):
            found |= {each.name for each in node.names}
    return found


def package(module):
    return module.split(".")[1]


def test_imports_point_down_and_make_no_cycle():
    graph = {module: imports(module) & SOURCES.keys() for module in SOURCES}
    graphlib.TopologicalSorter(graph).prepare()
    for module, others in graph.items():
        for other in others:
            assert LAYERS.index(package(module)) <= LAYERS.index(package(other)), (module, other)


def test_only_parallel_uses_mpi4py():
    assert {package(module) for module in SOURCES if "mpi4py" in imports(module)} == {"parallel"}


def test_shared_code_neither_imports_nor_names_a_kind_or_a_construction():
    names = {*BUILT_IN_KINDS, "custom", *(n for family in CONSTRUCTIONS.values() for n in family)}
    for module, tree in SOURCES.items():
        if package(module) in (*OF_ONE_KIND, "opencl") or module in (
            "dmacs.run.registry",
            "dmacs.cli.generate",
        ):
            continue
        assert not {package(each) for each in imports(module) & SOURCES.keys()} & OF_ONE_KIND, (
            module
        )
        compared = (node for node in ast.walk(tree) if isinstance(node, ast.Compare))
        words = {n.value for c in compared for n in ast.walk(c) if isinstance(n, ast.Constant)}
        assert not words & names, module


@pytest.mark.parametrize(
    ("file", "options", "loaded", "not_loaded"),
    [
        ("cities.tsp", [], "tsp.ants", "binpacking knapsack skeleton tsp.focused"),
        ("cities.tsp", ["--preset=best"], "tsp.focused", "binpacking knapsack skeleton tsp.ants"),
        ("sack.txt", ["--problem=knapsack"], "knapsack", "binpacking tsp"),
    ],
)
def test_a_run_loads_only_its_own_problem(tmp_path, file, options, loaded, not_loaded):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
    code += "from dmacs.cli.main import main; main()"
    arguments = [RELEASED / "inputs" / file, "--iterations=2", "--checkpoint", tmp_path / "a.h5"]
    modules = run([sys.executable, "-c", code, "solve", *arguments, *options]).stderr.split()
    assert f"dmacs.{loaded}" in modules
    assert not {f"dmacs.{name}" for name in not_loaded.split()} & set(modules)
