"""The rules of docs/architecture.md that a machine can hold."""

import ast
import graphlib
from pathlib import Path

import jaxplate

PACKAGE = Path(jaxplate.__file__).parent
LAYERS = [
    "_version",
    "_errors",
    "_text",
    "_core",
    "_batch",
    "_formats",
    "_section",
    "_solvers",
    "_analysis",
    "_assess",
    "_sensitivity",
    "_fitting",
    "_design",
    "_case",
    "_plots",
    "_report",
    "_validation",
    "_app",
    "__main__",
    "__init__",
]
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
    if "_examples" not in path.parts
}


def running_nodes(node):
    """All but those that only a type checker reads."""
    yield node
    is_typing = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if is_typing else ast.iter_child_nodes(node):
        yield from running_nodes(child)


def imported(tree):
    for node in running_nodes(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        for name in (f"{node.module}.{name}" if isinstance(node, ast.ImportFrom) else name for name in names):
            if name.split(".")[0] == "jaxplate":
                name = name.removeprefix("jaxplate").lstrip(".")
                yield name if name in TREES else name.rpartition(".")[0] or "__init__"


IMPORTS = {module: set(imported(tree)) for module, tree in TREES.items()}


def test_imports_point_down_the_layers():
    def layer(module):
        return LAYERS.index(module.split(".")[0])

    assert [(m, used) for m in IMPORTS for used in IMPORTS[m] if layer(used) > layer(m)] == []


def test_no_import_goes_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) >= len(TREES)
