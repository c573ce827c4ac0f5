"""The layers, the optional dependencies, and the promised public names.

Run as a module, this adds new names and signatures to public_api.txt.
"""

import ast
import dataclasses
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import skfanova
from tests.family import CLASSES

ROOT = Path(skfanova.__file__).parent
TREES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.rglob("*.py"))
}
PINNED = Path(__file__).with_name("public_api.txt")
PUBLIC = ["skfanova", "skfanova.datasets", "skfanova.plotting", "skfanova.simulation"]

# A module may import from its own folder, and from those on earlier lines.
LAYERS = """
_utils
_input
_preprocessing
_design
_resampling
_results
_fields
_errors
_statistics
_inference
_analysis
_report
_estimators
datasets
simulation
__init__
"""
LAYER = {name: n for n, name in enumerate(LAYERS.split())}
# The displays draw results and arrays, and are loaded by the functions that plot.
FOR_DISPLAYS = {"plotting", "_utils", "_input", "_results"}
# What a layer may not know about, though it stands above.
DESIGNS = ("_design.oneway", "_design.repeated", "_design.factorial")
ERROR_MODELS = (
    *(
        f"_errors.{name}"
        for name in (
            "classical",
            "welch",
            "moderated",
            "gappy",
            "robust",
            "crossed",
            "ordinary",
            "sparse",
        )
    ),
    *(
        "_fields.moderated",
        "_fields.gappy",
        "_fields.robust",
        "_design.clustered",
        "_design.rows",
    ),
)
OF_DESIGNS = {path.stem for path in (ROOT / "_design").glob("*.py")} - {"facts"}
UNKNOWN = {
    "_preprocessing": ("_input.groups",),
    "_resampling": (
        "_input.curves",
        "_input.domain",
        "_input.grid",
        "_input.line",
        "_preprocessing",
        "_design",
    ),
    "_results": tuple(f"_design.{name}" for name in OF_DESIGNS),
    "_report": (
        *(f"_design.{name}" for name in OF_DESIGNS),
        *(
            "_resampling",
            "_fields",
            "_errors",
            "_statistics",
            "_inference",
            "_analysis",
        ),
    ),
    "_fields": DESIGNS,
    "_errors": DESIGNS,
    "_statistics": DESIGNS + ERROR_MODELS,
    "_inference": ("_design", "_fields.groups", "_fields.f.", *ERROR_MODELS),
    "_analysis": ERROR_MODELS,
    "_estimators": ERROR_MODELS,
}


def imports(node, lazy=False):
    """Yield each import, and whether it is for a plot, a summary or typing."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node, lazy
    lazy |= isinstance(node, ast.FunctionDef) and node.name.startswith(
        ("plot", "summary")
    )
    lazy |= isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in ast.iter_child_nodes(node):
        yield from imports(child, lazy)


@pytest.mark.parametrize("path", TREES, ids=lambda p: str(p.relative_to(ROOT)))
def test_imports_follow_the_layers(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    required = {"numpy", "scipy", "sklearn", "joblib", "threadpoolctl"}
    own = parts[0]
    assert own in {*LAYER, "plotting"}
    for node, lazy in imports(TREES[path]):
        names = [getattr(node, "module", None) or alias.name for alias in node.names]
        if isinstance(node, ast.Import) or not node.level:
            assert {
                n.split(".")[0] for n in names
            } <= required | sys.stdlib_module_names
            assert not any("._" in name for name in names)
        elif node.level == len(parts):
            target = names[0].split(".")[0]
            if own == "plotting":
                assert target in FOR_DISPLAYS
            elif target == "plotting" or (own, target) == ("_results", "_report"):
                assert lazy
            else:
                assert LAYER[target] < LAYER[own]
                assert not f"{names[0]}.".startswith(UNKNOWN.get(own, ()))


def test_a_name_is_defined_once():
    homes = defaultdict(list)
    for path, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_":
                homes[node.name].append(path.name)
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_no_text_is_multiplied_by_a_flag():
    def is_text(node):
        value = getattr(node, "value", None)
        return isinstance(node, ast.JoinedStr) or isinstance(value, str)

    products = [
        f"{path.name}:{node.lineno}"
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp)
        and isinstance(node.op, ast.Mult)
        and (is_text(node.left) or is_text(node.right))
    ]
    assert products == []


@pytest.mark.parametrize("kind", CLASSES)
def test_three_of_our_classes_at_most_stand_behind_a_test(kind):
    assert sum(base.__module__.startswith("skfanova") for base in kind.__mro__) <= 3


def test_one_module_touches_the_hooks_of_scikit_learn():
    hooks = re.compile(r"__metadata_request__|_get_fitted_attr_html")
    touching = [p for p in ROOT.rglob("*.py") if hooks.search(p.read_text("utf-8"))]
    assert touching == [ROOT / "_estimators" / "hooks.py"]


def test_nothing_is_public_by_accident():
    modules = [found.name for found in pkgutil.walk_packages([ROOT], "skfanova.")]
    assert {"skfanova", *(name for name in modules if "._" not in name)} == set(PUBLIC)
    for module in map(importlib.import_module, PUBLIC):
        visible = {
            n
            for n, v in vars(module).items()
            if n[0] != "_" and not inspect.ismodule(v)
        }
        assert visible == set(module.__all__)


def describe(name, function):
    """Yield a line for each parameter, so that adding one changes no other line."""
    yield name
    for position, one in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if one.kind is one.KEYWORD_ONLY else position
        place = "any keyword" if one.kind is one.VAR_KEYWORD else place
        default = "" if one.default is one.empty else f" = {one.default!r}"
        if one.name not in ("self", "cls") and not one.name.startswith("_"):
            yield f"{name}({place}: {one.name}{default})"


def public_api():
    for module in map(importlib.import_module, PUBLIC):
        for export in module.__all__:
            name, value = f"{module.__name__}.{export}", getattr(module, export)
            yield from describe(name, value)
            if not inspect.isclass(value):
                continue
            for attribute in sorted(
                set(re.findall(r"\b[a-z]\w*_\b", attributes_section(value)))
            ):
                yield f"{name}.{attribute}"
            if dataclasses.is_dataclass(value):
                fields = (field.name for field in dataclasses.fields(value))
                yield from (f"{name}.{one}" for one in fields if one[0] != "_")
            ours = [
                base for base in value.__mro__ if base.__module__.startswith("skfanova")
            ]
            for member in sorted({key for base in ours for key in vars(base)}):
                found = inspect.getattr_static(value, member)
                if not member.startswith(("_", "set_")):
                    method = inspect.isfunction(found)
                    yield from (
                        describe(f"{name}.{member}", found)
                        if method
                        else [f"{name}.{member}"]
                    )


def attributes_section(value):
    section = re.search(
        r"Attributes\n *-+\n(.*?)(\n\n|$)", inspect.getdoc(value), re.DOTALL
    )
    return (
        " ".join(re.findall(r"^(\S.*?) :", section[1], re.MULTILINE)) if section else ""
    )


def test_the_public_api_is_the_promised_one():
    pinned, current = (
        set(PINNED.read_text(encoding="utf-8").splitlines()),
        set(public_api()),
    )
    assert not pinned - current, "Released names and signatures must keep working."
    assert not current - pinned, "Pin new ones: python -m tests.test_structure"


def test_every_export_is_in_the_reference():
    listed = (
        (Path(__file__).parents[1] / "doc" / "api.rst")
        .read_text(encoding="utf-8")
        .split()
    )
    assert {
        name for module in PUBLIC for name in importlib.import_module(module).__all__
    } <= set(listed)


@pytest.mark.slow
def test_works_without_the_optional_dependencies():
    script = """
import sys

class Absent:
    def find_spec(self, name, path=None, target=None):
        if name in ("pandas", "matplotlib", "tqdm", "formulaic"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
import skfanova.datasets, skfanova.plotting, skfanova.simulation
X, y = skfanova.datasets.load_growth(return_X_y=True)
for kind in (skfanova.FactorialTest, skfanova.GlobalEnvelopeTest):
    test = kind(n_resamples=99).fit(X, y)
    assert "boy (39)" in test.summary()
for call in (test.plot, test.envelope_.to_frame):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT.parent
    )
    assert run.stdout.count("the extra 'full'") == 2, run.stderr


if __name__ == "__main__":
    lines = set(PINNED.read_text(encoding="utf-8").splitlines()) | set(public_api())
    PINNED.write_text("\n".join(sorted(lines)) + "\n", encoding="utf-8")
