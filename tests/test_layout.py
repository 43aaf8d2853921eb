import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def imported_packages(folder):
    nodes = [
        node
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
    ]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names


def test_the_core_needs_numpy_only():
    assert imported_packages("mmas_core") == {"mmas_core", "numpy"}


@pytest.mark.parametrize("folder", ["profiling/mmas_profiling", "reports/mmas_reports"])
def test_imports_run_one_way(folder):
    assert {name for name in imported_packages(folder) if name.startswith("mmas_")} == {
        Path(folder).name
    }
