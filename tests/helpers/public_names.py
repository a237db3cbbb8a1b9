"""What a version of lenslib offers: its public names, their attributes and their arguments.

To add a release to tests/saved/released_names.json, run this file with that release's checkout
first on PYTHONPATH.
"""

import ast
import importlib
import inspect
import json
import pkgutil
import textwrap
from pathlib import Path

import lenslib

STORED = Path(__file__).parents[1] / "saved" / "released_names.json"


def is_public(dotted):
    return not any(part.startswith("_") for part in dotted.split("."))


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("lenslib")


def defined_names(module):
    """Return the names that a module defines itself, or lists in `__all__`."""
    names = set(getattr(module, "__all__", []))
    for statement in ast.parse(Path(module.__file__).read_bytes()).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names.add(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            targets = getattr(statement, "targets", None) or [statement.target]
            parts = [part for target in targets for part in ast.walk(target)]
            stored = [part for part in parts if isinstance(getattr(part, "ctx", None), ast.Store)]
            names |= {part.id for part in stored if isinstance(part, ast.Name)}
    return sorted(filter(is_public, names))


def attributes(thing):
    """Return the public attributes of one of our classes, with those that it sets on `self`."""
    if not inspect.isclass(thing):
        return []
    names = set()
    for base in filter(is_ours, thing.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                names |= {node.attr} if ast.unparse(node.value) == "self" else set()
    return sorted(name for name in names if is_public(name) or name == "__call__")


def arguments(thing):
    """Return the signature of one of our functions or classes as text, with `...` for defaults."""
    if not (is_ours(thing) and (inspect.isroutine(thing) or inspect.isclass(thing))):
        return None
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # an exception that keeps the built-in constructor
        return None
    plain = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else 0)
        for each in parameters
    ]
    return str(inspect.Signature(plain)).replace("=0", "=...")


def offered(module, names):
    """Return what these names of a module, and their attributes, stand for: by dotted name."""
    things = {}
    for name in names:
        things[name] = thing = getattr(module, name)
        things |= {f"{name}.{each}": getattr(thing, each, None) for each in attributes(thing)}
    return things


def public_modules():
    found = (each.name for each in pkgutil.walk_packages(lenslib.__path__, "lenslib."))
    return [lenslib, *map(importlib.import_module, filter(is_public, found))]


def released():
    """Return, by module and then by dotted name, each signature that some release had."""
    return json.loads(STORED.read_text("utf-8"))


def record():
    stored = released()
    for module in public_modules():
        entries = stored.setdefault(module.__name__, {})
        for name, thing in offered(module, defined_names(module)).items():
            entries[name] = sorted({*entries.get(name, []), arguments(thing)} - {None})
    lines = (f'"{path}": {json.dumps(stored[path], sort_keys=True)}' for path in sorted(stored))
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    print(f"Recorded {Path(lenslib.__file__).parent}")


if __name__ == "__main__":
    record()
