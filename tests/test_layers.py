"""Imports point one way, as docs/architecture.md lists them."""

import ast
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src" / "duewise"
LAYERS = ["jit", "model", "costs", "timing", "sequencing", "proof", "shop", "files", "report", "plan", "solve"]
LAYERS += ["replanning", "board", "__init__", "cli", "__main__"]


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


def private_names_used(path):
    """Underscored attributes of anything but `self`, and underscored names imported from duewise."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls", "super()"):
            yield from [(node.attr, None)] * is_private(node.attr)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("duewise."):
            yield from ((alias.name, node.module.split(".")[1]) for alias in node.names if is_private(alias.name))


def private_names_defined(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self":
            yield node.attr


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def trespasses(source):
    """Each use of a private name that another package defines, and its own does not."""
    package = {path: path.relative_to(source).parts[0] for path in source.rglob("*.py")}
    owners = defaultdict(set)
    for path in package:
        for name in private_names_defined(path):
            owners[name].add(package[path])
    return [
        (path.relative_to(source).as_posix(), name)
        for path, own in package.items()
        for name, origin in private_names_used(path)
        if (origin != own if origin else owners[name] and own not in owners[name])
    ]


def test_no_package_uses_a_private_member_of_another():
    assert trespasses(SOURCE) == []


def test_a_trespass_is_seen(tmp_path):
    texts = {"model": "class A:\n    _x = 1", "solve": "from duewise.model.m import _y\nprint(a._x, a._replace())"}
    for package, text in texts.items():
        (tmp_path / package).mkdir()
        (tmp_path / package / "m.py").write_text(text, encoding="utf-8")
    assert sorted(trespasses(tmp_path)) == [("solve/m.py", "_x"), ("solve/m.py", "_y")]


def test_no_folder_holds_more_than_a_glance_takes_in():
    crowded = Counter(path.parent for path in SOURCE.rglob("*.py") if path.name != "__init__.py")
    assert max(crowded.values()) <= 15, crowded.most_common(1)


def test_importing_the_library_loads_nothing_heavy():
    code = "import sys, duewise; print(sorted({'numba', 'polars', 'rich', 'jinja2'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
