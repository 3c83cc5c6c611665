"""The rules that keep the source easy to find one's way in."""

import ast
import functools
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import intforce

# A package may import only those on later lines.
LAYERS = [
    ["cli"],
    ["report"],
    ["simulation", "modem"],
    ["load", "prediction"],
    ["lanes", "captures"],
    ["files"],
    ["schemes"],
    ["detectors"],
    ["frames"],
    ["equalizers"],
    ["channels", "codes", "lattice"],
    ["simd"],
    ["arguments"],
    ["blas", "errors", "limits", "origin"],
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
ROOT = Path(intforce.__file__).parent
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in ROOT.rglob("*.py")
    if not path.name.startswith("__")
}
OF_NAMED_TUPLES = {"_replace", "_make", "_fields", "_asdict"}
OF_NUMBA = {"_final_module", "_get_module_for_linking"}  # for simd/jit.py


@functools.cache
def walked(tree):
    return list(ast.walk(tree))


def nodes(tree, *kinds):
    return [node for node in walked(tree) if isinstance(node, kinds)]


def imported(tree):
    """Return the package's modules that one imports, inside its functions too."""
    found = set()
    for node in nodes(tree, ast.ImportFrom):
        names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        found |= {name.removeprefix("intforce.") for name in names if name.startswith("intforce.")}
    return found & TREES.keys()


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_"


def private_members(kind):
    """Return the private names that a class defines: in its body, or on ``self``."""
    names = {node.name for node in kind.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    for node in kind.body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            names |= {each.id for each in nodes(node, ast.Name) if isinstance(each.ctx, ast.Store)}
    names |= {each.attr for each in nodes(kind, ast.Attribute) if isinstance(each.ctx, ast.Store)}
    return set(filter(is_private, names))


def trespasses(trees):
    """Return each use of a private name that belongs to another module."""
    classes = {
        kind.name: (module, kind)
        for module, tree in trees.items()
        for kind in nodes(tree, ast.ClassDef)
    }

    def inherited(kind, module):
        for base in (each.id for node in kind.bases for each in nodes(node, ast.Name)):
            if base in classes and classes[base][1] is not kind:
                home, parent = classes[base]
                yield from private_members(parent) if home != module else ()
                yield from inherited(parent, module)

    found = []
    for module, tree in trees.items():
        kinds = nodes(tree, ast.ClassDef)
        own = OF_NAMED_TUPLES.union(OF_NUMBA, *map(private_members, kinds))
        names = {each.attr for each in nodes(tree, ast.Attribute)} - own
        names |= {alias.name for each in nodes(tree, ast.ImportFrom) for alias in each.names}
        for kind in kinds:
            names |= private_members(kind) & set(inherited(kind, module))
        found += [f"{module}: {name}" for name in sorted(names) if is_private(name)]
    return found


def test_imports_point_one_way():
    for module, tree in TREES.items():
        own = module.partition(".")[0]
        for other in (name.partition(".")[0] for name in imported(tree)):
            assert other == own or DEPTH[other] > DEPTH[own], f"{module} imports {other}"


def test_no_modules_import_each_other():
    order = graphlib.TopologicalSorter({name: imported(tree) for name, tree in TREES.items()})
    assert len(list(order.static_order())) == len(TREES)  # It raises on a circle.


def test_private_names_stay_inside_their_modules():
    assert trespasses(TREES) == []


@pytest.mark.parametrize(
    "source",
    [
        "from a import _helper",
        "def peek(base): return base._hook()",
        "class Child(Base):\n def _hook(self): pass",
        "class Child(Base):\n def run(self): self._state = 1",
    ],
)
def test_a_use_of_anothers_private_name_is_noticed(source):
    base = "def _helper(): pass\nclass Base:\n def _hook(self): self._state = 0"
    assert len(trespasses({"a": ast.parse(base), "b": ast.parse(source)})) == 1


def test_help_loads_no_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "intforce", "simulate", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--snr" in run.stdout
    assert "numpy" not in run.stderr
