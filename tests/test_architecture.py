"""Imports go one way, in the order that docs/architecture.md lists the packages."""

import ast
import re
from pathlib import Path

import weighted_fe

PACKAGE = Path(weighted_fe.__file__).parent
PAGE = Path(__file__).parents[1] / "docs" / "architecture.md"


def test_a_package_imports_only_those_listed_after_it():
    order = [*re.findall(r"^\| `(\w+)/` \|", PAGE.read_text(encoding="utf-8"), re.MULTILINE), "notices"]
    assert set(order[:-1]) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    for path in PACKAGE.glob("*/*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        used = {
            node.module.split(".")[0]
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.level == 2
        }
        assert used <= set(order[order.index(path.parent.name) + 1 :]), path
