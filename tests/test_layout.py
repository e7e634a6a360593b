"""Imports point one way, and few modules know how a state is kept."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "nomkanren"
SOURCES = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}


def imports_inside(folder):
    """For each file or folder that is directly in this one, the others that it imports."""
    depth, found = len(folder), {}
    for path, text in SOURCES.items():
        parts = path.with_suffix("").parts
        if parts[:depth] == folder and parts != ("__init__",):
            modules = [n.module for n in ast.parse(text).body if isinstance(n, ast.ImportFrom)]
            names = [(*m.split(".")[1:], "__init__") for m in modules if m.startswith("nomkanren.")]
            inside = {name[depth] for name in names if name[:depth] == folder}
            found.setdefault(parts[depth], set()).update(inside - {parts[depth]})
    return found


@pytest.mark.parametrize("folder", sorted({path.parent.parts for path in SOURCES}), ids="/".join)
def test_the_parts_of_a_folder_import_each_other_one_way(folder):
    imports = imports_inside(folder)
    assert set(TopologicalSorter(imports).static_order()) >= set(imports)


def test_only_the_rules_and_compiled_code_know_how_a_state_is_kept():
    inner = re.compile(r"(state|solver)\.(notes|scanned|exposed)\b|bindings\.(set|update)\(")
    knowing = {path.parent.as_posix() for path, text in SOURCES.items() if inner.search(text)}
    assert knowing <= {"solver/store", "solver/rules", "relations/compiler"}
