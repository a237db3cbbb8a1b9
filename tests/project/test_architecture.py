"""The architecture page describes the package as it is."""

import ast
import re

import pytest
from tiny_book import REPOSITORY

PACKAGE = REPOSITORY / "lenslib"
PAGE = (REPOSITORY / "book/reference/architecture.md").read_text("utf-8")


def lines_of_code(path):
    lines = path.read_text("utf-8").splitlines()
    for node in ast.walk(ast.parse("\n".join(lines))):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            for number in range(node.lineno, node.end_lineno + 1):
                lines[number - 1] = ""
    return sum(bool(line.partition("#")[0].strip()) for line in lines)


def test_the_papers_files_have_about_the_stated_sizes():
    rows = re.findall(r"(?m)^\| `(\S+\.py)` \| (\d+) \|", PAGE)
    assert len(rows) == PAGE.partition("## The packages")[0].count(".py` |") > 0
    for name, stated in rows:
        assert lines_of_code(PACKAGE / name) == pytest.approx(int(stated), abs=15), name


def test_every_package_is_listed():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    table = PAGE.partition("| In `lenslib/` |")[2].partition("\n\n")[0]
    first_column = " ".join(row.split("|")[1] for row in table.splitlines()[1:])
    assert set(re.findall(r"`(\w+)/`", first_column)) == packages
