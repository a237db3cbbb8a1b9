"""A module that has moved is still there under its old path."""

import importlib
import pickle
import re
import subprocess
import sys

import pytest
from tiny_book import REPOSITORY

import lenslib
from lenslib.aliases import ALIASES


def test_an_old_path_is_the_new_module_itself():
    for old, new in ALIASES.items():
        module = importlib.import_module(old)
        assert module is importlib.import_module(new) and module.__spec__.name == new


def test_each_form_of_import_works_first_thing_in_a_new_python():
    program = """
import lenslib.bound.leaf
from lenslib import mm, selection
from lenslib.methods.so import so
from lenslib.methods import search
assert lenslib.bound.leaf.__name__ == "lenslib.solver.bound.leaf"
assert lenslib.rates.capacity and lenslib.methods.so.so is so and selection.greedy and search.kick
"""
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)


@pytest.mark.parametrize(
    ("new", "old"), [(b"model.scenario", b"scenario"), (b"core.solution", b"solution")]
)
def test_a_pickle_that_names_an_old_path_loads(new, old):
    cell = lenslib.Scenario(8, 2)
    things = cell, lenslib.solve(cell.draw(1), "pdd", 2, max_outer=2, history=True)
    today = pickle.dumps(things, protocol=0)  # which writes each module's name on a line
    assert new in today
    assert pickle.loads(today.replace(new, old)) == things


def test_the_project_itself_uses_only_the_new_paths():
    old = "|".join(map(re.escape, ALIASES))
    moved = "|".join(path.split(".")[1] for path in ALIASES if path.count(".") == 1)
    pattern = re.compile(rf"({old})\b|from lenslib import (\w+, )*({moved})\b")
    files = [REPOSITORY / "README.md"]
    for folder in ("lenslib", "book", "scripts", "benchmarks"):
        for suffix in ("py", "md", "ipynb"):
            files += (REPOSITORY / folder).rglob(f"*.{suffix}")
    users = {file.name for file in files if pattern.search(file.read_text("utf-8"))}
    assert users == {"aliases.py", "architecture.md"}
