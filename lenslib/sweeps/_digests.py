"""Digests that tell whether a sweep's inputs are the same: lenslib, channels, a reader's function.

A function's digest is of code alone. Weights, logs and generators change, or pickle differently,
with no edit. If such a value matters, the trial in `resume` shows it.
"""

import dis
import inspect
import re
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np

from lenslib import __version__
from lenslib.methods._signatures import options_of
from lenslib.model.problem import Channels
from lenslib.sweeps.revisions import REVISIONS

# Compiled code is read, since a lambda or a function typed at a prompt has no source of its own.
# So a function's digest can be compared only with one that begins with the same Python.
PREFIX = f"{sys.implementation.cache_tag}:"
_PLAIN = (int, float, str)
_CONSTANT = (*_PLAIN, complex, tuple)
_NOT_OWN = {"lenslib", *sys.stdlib_module_names}
_LIBRARY = r"lenslib\b"
_LIBRARY_WITH_METHODS = r"lenslib\b(?!\.core|\.model)"


def of_library() -> str:
    """Say which lenslib this is. A Dask worker must answer as the caller does."""
    return f"{__version__} {REVISIONS}"


def of_channels(H: Channels, dtype: type | None = complex, order: Any = "C") -> str:
    """Digest channels in one type and layout, so that equal numbers give equal digests."""
    convert = partial(np.asarray, dtype=dtype, order=order)
    return joblib.hash(convert(H) if isinstance(H, np.ndarray) else list(map(convert, H)))


def of_channels_formerly(H: Channels | None) -> Iterator[str]:
    """Yield what lenslib 0.2 and earlier may have recorded, which digested the layout too."""
    if H is not None:
        yield joblib.hash(H)
        yield of_channels(H, None, "C")
        yield of_channels(H, None, "F")


def of_function(function: Any) -> str:
    """Digest a function's code and plain options, and the reader's other code that it names."""
    codes = {_spelt(thing) for thing in _reached(function) if isinstance(thing, CodeType)}
    options = options_of(function).values()
    defaults = [option.default for option in options if isinstance(option.default, _PLAIN)]
    return f"{PREFIX}{joblib.hash(repr((sorted(codes), defaults)))}"


def calls_library(function: Any, modules: str = _LIBRARY) -> bool:
    """Tell whether a function names lenslib or a part of it, directly or in a helper."""
    return any(re.match(modules, _module_name(thing)) for thing in _reached(function))


holds_library = calls_library


def calls_methods(function: Any) -> bool:
    """Tell whether a function names a part of lenslib that can choose beams or phases."""
    return calls_library(function, _LIBRARY_WITH_METHODS)


def _reached(function: Any) -> Iterable[Any]:
    """Return a function and all that it leads to, without entering libraries or data."""
    seen: dict[int, Any] = {}
    waiting = [function]
    for thing in waiting:
        if (key := id(thing)) not in seen:
            seen[key] = thing
            waiting += _parts(thing)
    return seen.values()


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    decorated = inspect.getattr_static(thing, "__wrapped__", None)
    if not _is_own(thing):
        return [decorated]
    if isinstance(thing, FunctionType):
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        steps = _instructions(thing.__code__)
        named = [
            thing.__globals__.get(step.argval) for step in steps if step.opname == "LOAD_GLOBAL"
        ]
        defaults = [*(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()]
        return [thing.__code__, decorated, *enclosed, *named, *defaults]
    if isinstance(thing, (ModuleType, type)):
        bases = thing.__bases__ if isinstance(thing, type) else ()
        return [*vars(thing).values(), *bases]
    return [decorated, type(thing)]


def _spelt(code: CodeType) -> str:
    """Write out what code does, with its names and constants but without its line numbers."""
    steps = _instructions(code)
    return repr([(s.opname, s.argval if isinstance(s.argval, _CONSTANT) else None) for s in steps])


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the steps of a function, and of the functions and comprehensions inside it."""
    for step in dis.get_instructions(code):
        yield step
        if isinstance(step.argval, CodeType):
            yield from _instructions(step.argval)


def _module_name(thing: Any) -> str:
    if isinstance(thing, ModuleType):
        return thing.__name__
    return str(getattr(thing, "__module__", "builtins"))


def _is_own(thing: Any) -> bool:
    """Tell the reader's own code from Python's, lenslib's and installed packages'."""
    package, *_ = _module_name(thing).split(".")
    if package in _NOT_OWN:
        return False
    # In a notebook or under `python -m`, the file of __main__ may be an installed one.
    file = str(getattr(sys.modules.get(package), "__file__", None))
    # Outside site-packages, as after pip's --target, an installed package has its record beside it.
    records = Path(file).parent.parent.glob(f"{package}-*.dist-info")
    return package == "__main__" or not ("-packages" in file or any(records))
