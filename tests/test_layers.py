"""Imports run one way."""

import ast
from pathlib import Path

import deblur

LAYERS = [
    {"batch"},
    {"_job", "_compare", "plots"},
    {"io"},
    {"restore", "factor"},
    {"optim"},
    {"_native"},
    {"_errors", "_typing"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def test_no_module_imports_upward_or_sideways():
    root, checked = Path(deblur.__file__).parent, 0
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        own = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("deblur"):
                other, checked = node.module.split(".")[1], checked + 1
                assert other == own or DEPTH[other] > DEPTH[own], f"{path} imports {node.module}"
    assert checked > 100
