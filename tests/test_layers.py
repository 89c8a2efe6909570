"""Imports point one way, as docs/architecture.md lists them."""

import ast
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src" / "duewise"
LAYERS = ["jit", "model", "costs", "timing", "sequencing", "proof", "shop", "files", "report", "plan", "solve"]
LAYERS += ["__init__", "cli", "__main__"]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [f"{alias.name}.__init__" for alias in node.names] if isinstance(node, ast.Import) else []
        for package, layer, *_ in (name.split(".") for name in names):
            if package == "duewise":
                yield layer if layer in LAYERS else "__init__"


def test_imports_point_only_at_earlier_layers():
    imports = [
        (path, path.relative_to(SOURCE).parts[0].removesuffix(".py"), layer)
        for path in SOURCE.rglob("*.py")
        for layer in imported_layers(path)
    ]
    assert len(imports) > 100
    assert [(path, layer) for path, own, layer in imports if LAYERS.index(layer) > LAYERS.index(own)] == []


def test_importing_the_library_loads_nothing_heavy():
    code = "import sys, duewise; print(sorted({'numba', 'polars', 'rich', 'jinja2'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
