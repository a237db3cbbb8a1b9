"""Show a function's source in a notebook."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from typing import Any

from lenslib.display.text import say


def excerpt(function: Callable[..., Any], first: str = "", last: str = "") -> None:
    """Show a function without its docstring, under its full name.

    `first` and `last` pick a part: from the one line that contains `first` to the one that
    contains `last`. Either may be left out. Text that is on no line, or on several, is an error,
    except in lenslib's own functions. Those may have changed since the notebook was written, and
    are then shown whole.
    """
    name = f"{function.__module__}.{function.__qualname__}"
    lines = textwrap.dedent(inspect.getsource(function)).splitlines()
    if function.__doc__:
        docstring = ast.parse("\n".join(lines)).body[0].body[0]  # type: ignore[attr-defined]
        del lines[docstring.lineno - 1 : docstring.end_lineno]

    try:
        lines = _part(lines, first, last, name)
    except LookupError:
        if not name.startswith("lenslib."):
            raise
    code = textwrap.dedent("\n".join(lines))
    say(f"From `{name}`:\n\n```python\n{code}\n```")


def _part(lines: list[str], first: str, last: str, name: str) -> list[str]:
    def place(text: str) -> int:
        found = [index for index, line in enumerate(lines) if text in line]
        if len(found) != 1:
            raise LookupError(f"{text!r} is on {len(found)} lines of {name}; it must be on one")
        return found[0]

    part = lines[place(first) if first else 0 : place(last) + 1 if last else None]
    if not part:
        raise LookupError(f"{last!r} comes before {first!r} in {name}")
    return part
