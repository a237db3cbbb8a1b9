"""The public names keep what each release offered, and grow only by what the book uses."""

import ast
import importlib
import inspect
import re

import nbformat
import pytest
from public_names import arguments, defined_names, offered, public_modules, released
from tiny_book import REPOSITORY

from lenslib.aliases import ALIASES

RELEASED = released()


def refused_calls(old, function):
    """Return the calls that the signature `old` allowed, and that fail or mean something else."""
    declared = ast.parse(f"def old{old}: pass").body[0].args
    in_order = [each.arg for each in declared.posonlyargs + declared.args]
    by_name = [each.arg for each in declared.args + declared.kwonlyargs]
    needed = in_order[: len(in_order) - len(declared.defaults)]
    keywords = zip(declared.kwonlyargs, declared.kw_defaults, strict=True)
    needed_by_name = [each.arg for each, default in keywords if default is None]
    calls = [
        (needed, needed_by_name),
        (in_order + ["more"] * bool(declared.vararg), needed_by_name),
        (in_order[: len(declared.posonlyargs)], by_name + ["other"] * bool(declared.kwarg)),
    ]
    signature = inspect.signature(function)
    parameters = signature.parameters.values()
    today = [each.name for each in parameters if each.kind < each.VAR_POSITIONAL]
    kept = [name for name in in_order if name in today]
    refused = [f"{name} has moved" for name in kept if today.index(name) != in_order.index(name)]
    for places, names in calls:
        try:
            signature.bind(*places, **dict.fromkeys(names))
        except TypeError as error:
            refused.append(str(error))
    return refused


@pytest.mark.parametrize(
    ("today", "is_kept"),
    [
        (lambda a, b=0, c=0, *, d=0, e=0: 0, True),
        (lambda a, renamed=0, *, d=0: 0, False),
        (lambda a, b, *, d=0: 0, False),
        (lambda a, c=0, b=0, *, d=0: 0, False),
        (lambda b=0, a=0, *, d=0: 0, False),
        (lambda a, *, b=0, d=0: 0, False),
        (lambda a, b=0: 0, False),
        (lambda a, b=0, *, d=0, e: 0, False),
    ],
)
def test_the_comparison_of_arguments_knows_a_break(today, is_kept):
    assert (refused_calls("(a, b=..., *, d=...)", today) == []) == is_kept


@pytest.mark.filterwarnings("error")
def test_every_released_name_keeps_its_attributes_and_its_arguments():
    breaks = []
    for path, entries in RELEASED.items():
        module = importlib.import_module(path)
        today = offered(module, [name for name in entries if hasattr(module, name)])
        for name, signatures in entries.items():
            if name not in today:
                breaks.append(f"{path}.{name} is gone")
                continue
            for old in set(signatures) - {arguments(today[name])}:
                breaks += [f"{path}.{name}{old}: {why}" for why in refused_calls(old, today[name])]
    assert not breaks, "\n".join(breaks)


def new_names():
    """Return the public names, with their modules, that no release had under any path."""
    old = {(ALIASES.get(path, path), name) for path in RELEASED for name in RELEASED[path]}
    today = {(each.__name__, name) for each in public_modules() for name in defined_names(each)}
    # A released name whose definition has moved is still the same name.
    objects = {(name, id(getattr(importlib.import_module(path), name, None))) for path, name in old}
    return sorted(
        (path, name)
        for path, name in today - old
        if (name, id(getattr(importlib.import_module(path), name))) not in objects
    )


def is_used(path, name, page):
    """Whether a page reaches this name through its module: by import, by a dot, or by autodoc."""
    module = path.rpartition(".")[2]
    package = path.rpartition(".")[0]
    homes = f"(?:{re.escape(path)}|{re.escape(package)}|lenslib)"
    forms = [
        rf"\b(?:{module}|{homes})\.{name}\b",
        rf"from {homes} import (?:\([^)]*|.*)\b{name}\b",
        rf"automodule:: {re.escape(path)}$",
    ]
    return any(re.search(form, page, re.MULTILINE) for form in forms)


def book_pages():
    book = REPOSITORY / "book"
    pages = [path.read_text("utf-8") for path in book.glob("reference/*.md")]
    for path in book.glob("*.ipynb"):
        pages.append("\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells))
    return pages


def unused_new_names():
    pages = book_pages()
    unused = [each for each in new_names() if not any(is_used(*each, page) for page in pages)]
    return [".".join(each) for each in unused]


def test_a_new_public_name_is_one_that_the_book_uses():
    unused = unused_new_names()
    assert not unused, f"no page or chapter uses {', '.join(unused)}: start each with _"


def test_a_new_name_is_noticed_even_if_it_is_a_common_word(monkeypatch):
    monkeypatch.delitem(RELEASED["lenslib.solver.bound.leaf"], "patience")
    monkeypatch.delitem(RELEASED["lenslib.bound.leaf"], "patience")
    assert "lenslib.solver.bound.leaf.patience" in unused_new_names()
    assert not is_used("lenslib.model.lens", "rate", "The rate of lenslib is design.rate.")
    assert is_used("lenslib.model.lens", "rate", "from lenslib.model.lens import (\n  a, rate\n)")
