"""Imports run one way, as docs/architecture.md says."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["model", "engine data", "generated", "emit", "estimators", "report", "studies", "replicate", "cli"]
HEIGHT = {package: height for height, layer in enumerate(LAYERS) for package in layer.split()}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (f"{prefix}{alias.name}".split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "momentfinder" and len(name) > 1)


@pytest.mark.parametrize("package", HEIGHT)
def test_a_package_imports_only_from_below(package):
    folder = ROOT / package if (ROOT / package).is_dir() else ROOT / "momentfinder" / package
    files = list(folder.rglob("*.py"))
    upward = {
        (path.name, other)
        for path in files
        for other in imported_packages(path)
        if other != package and HEIGHT.get(other, -1) >= HEIGHT[package]
    }
    assert files
    assert upward == set()
