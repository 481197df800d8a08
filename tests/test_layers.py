"""Imports run one way, and enter another package only through its `__init__`."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import deblur
import deblur_cli
import fitting

ROOTS = {each.__name__: Path(each.__file__).parent for each in (deblur, deblur_cli, fitting)}
LAYERS = {
    ("deblur",): [
        "batch",
        "plots",
        "_api sheets",
        "_result",
        "restore factor",
        "io",
        "optim",
        "_native",
        "_limits _threads",
        "_errors _forks _typing",
    ],
    ("deblur", "io"): ["outputs", "kernels sets", "codecs", "picture", "disk metadata"],
    ("deblur", "restore"): [
        "pipeline",
        "_paper",
        "check burst",
        "estimate",
        "deconvolve inputs",
        "measure",
        "model",
        "arrays fitted _meter",
    ],
    ("deblur", "restore", "estimate"): [
        "_family",
        "_estimate _finishing",
        "_refining varying",
        "_response _search",
        "_response_trials selection",
        "generators",
        "blind",
    ],
}


def imports(source):
    """Each name of ours that the source imports, as a path from the top package."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, module = getattr(node, "level", 0), getattr(node, "module", None)
            assert level <= 1  # the command's own imports are relative, since its folder is cli/
            prefix = ["deblur_cli"] * level + (module.split(".") if module else [])
            paths = [(*prefix, *alias.name.split(".")) for alias in node.names]
            yield from (path for path in paths if path[0] in ROOTS)


def fault(module, name):
    """What is wrong with an import, if anything."""
    common = next((i for i, (a, b) in enumerate(zip(module, name, strict=False)) if a != b), 1)
    # The private modules of its own package, and of those around it, are a module's to use.
    if any(part.startswith("_") and not part.endswith("__") for part in name[common + 1 :]):
        return "private"
    layers = LAYERS.get(module[:common], []) if module[common] != "__init__" else []
    depth = {part: i for i, layer in enumerate(layers) for part in layer.split()}
    upward = (
        depth
        and not name[common].endswith("__")
        and depth.get(name[common], -1) <= depth[module[common]]
    )
    return "upward" if upward or (module[0], name[0]) == ("deblur", "deblur_cli") else None


def test_every_import_keeps_to_the_layers():
    found = {
        (path, name): fault((top, *path.relative_to(root).with_suffix("").parts), name)
        for top, root in ROOTS.items()
        for path in root.rglob("*.py")
        for name in imports(path.read_text("utf-8"))
    }
    assert len(found) > 300
    assert {where: what for where, what in found.items() if what} == {}


def test_no_modules_import_each_other():
    """Not even for their types alone, or within a function."""
    sources = {
        (top, *path.relative_to(root).with_suffix("").parts): path.read_text("utf-8")
        for top, root in ROOTS.items()
        for path in root.rglob("*.py")
    }
    needs = {
        module: {each for name in imports(source) for each in (name, name[:-1]) if each in sources}
        for module, source in sources.items()
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(sources)


@pytest.mark.parametrize(
    ("module", "line", "expected"),
    [
        ("deblur.batch._one", "from deblur.io import read_picture", None),
        ("deblur.io._png", "from deblur._errors import InputError", None),
        ("deblur.batch._one", "from deblur.io import _files", "private"),
        ("deblur.batch._one", "import deblur.io._files", "private"),
        ("deblur_cli.photo", "from deblur._typing import Array", "private"),
        ("deblur.restore._api", "from deblur.restore.measure._photo import Photo", "private"),
        ("deblur.restore.measure._photo", "from deblur.restore.estimate import Search", "upward"),
        ("deblur.factor._fit", "from deblur.restore import deblur", "upward"),
    ],
)
def test_the_check_knows_a_fault(module, line, expected):
    assert [fault(tuple(module.split(".")), name) for name in imports(line)] == [expected]
