"""Merge a parameter file with the ``-p NAME VALUE`` pairs of a command line."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from lenslib.core.errors import InputError, warn
from lenslib.parameters.reading import read_entries
from lenslib.parameters.table import PARAMETERS
from lenslib.parameters.values import convert


def collect(
    file: str | Path | None, pairs: Iterable[Sequence[str]] | None, allowed: Collection[str]
) -> dict[str, Any]:
    """Return the typed, range-checked parameters that the user set.

    The ``(name, text)`` pairs override the YAML or JSON file, and must be ``allowed``. One file may
    serve several commands, so a parameter of it that is not allowed is left out with a warning.
    """
    from_file = _from_file(Path(file), allowed) if file is not None else {}
    from_pairs: dict[str, Any] = {}
    for name, text in pairs or ():
        if name in from_pairs:
            raise InputError(f"-p {name} is given twice; keep one of them")
        if name in PARAMETERS and name not in allowed:
            raise InputError(f"{name} has no effect here; choose from {', '.join(allowed)}")
        from_pairs[name] = convert(name, text, allowed)
    return from_file | from_pairs


def _from_file(path: Path, allowed: Collection[str]) -> dict[str, Any]:
    values = {}
    for name, text, place in read_entries(path):
        try:
            values[name] = convert(name, text, allowed)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if not values:
        warn(f"{path} sets no parameters; is it the right file, and saved?")
    if unused := [name for name in values if name not in allowed]:
        warn(f"{path}: not used here: {', '.join(unused)}")
    return {name: value for name, value in values.items() if name in allowed}
