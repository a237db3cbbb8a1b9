"""The methods of a sweep: their labels, options and share of the drops."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from lenslib.core.checks import one_of, whole
from lenslib.core.errors import InputError
from lenslib.methods import BOUND, METHODS, Method, name_of, option_names

Methods = Method | Iterable[Method] | Mapping[str, Method]


class Entrant(NamedTuple):
    """A method under its label in the table, run on the first `drops` drops."""

    label: str
    method: Method
    options: dict[str, Any]
    drops: int

    def option_names(self) -> list[str]:
        """Return the options that the method takes."""
        return ["effort"] if self.method == BOUND else option_names(self.method)


def option_value(text: str) -> Any:
    """Read a number as a parameter's is spelt, or true, false or none. Anything else stays text."""
    spelt = text.lower().replace("\N{MINUS SIGN}", "-")
    # To `float`, the words nan and inf would be numbers.
    readers = (json.loads,) if spelt.isalpha() else (json.loads, int, float)
    for read in readers:
        with suppress(ValueError):
            return read("null" if spelt == "none" else spelt)
    return text


def split_options(text: str) -> tuple[str, dict[str, Any]]:
    """Split "pdd:start=random:inner=5" into the name and its options."""
    name, *assignments = text.split(":")
    options = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or key in options:
            raise InputError(f"in {text!r}, write each option once, as :name=value")
        options[key] = option_value(value)
    return name, options


def _labelled(methods: Methods) -> list[tuple[str, Method]]:
    """Return each method after its label, which is its name unless a dict gives another."""
    if isinstance(methods, Mapping):
        labelled = list(methods.items())
    else:
        listed = [methods] if isinstance(methods, str) or callable(methods) else methods
        labelled = [(name_of(method), method) for method in listed]
    labels = [label for label, _ in labelled]
    if not labels or len(set(labels)) < len(labels) or not all(isinstance(x, str) for x in labels):
        raise InputError(
            f"methods need distinct text labels, not {labels}; a dict of label to method names them"
        )
    return labelled


def entrants(methods: Methods, drops: int, max_drops: Mapping[str, int]) -> list[Entrant]:
    """Label and check the methods."""
    labelled = _labelled(methods)
    for label in max_drops:
        one_of("method in max_drops", label, dict(labelled))
    found = []
    for label, method in labelled:
        options: dict[str, Any] = {}
        if not callable(method):
            name, options = split_options(str(method))
            method = one_of("method", name, [*METHODS, BOUND])
        share = min(drops, whole("max_drops", max_drops.get(label, drops)))
        found.append(Entrant(label, method, options, share))
        for option in options:
            one_of(f"{label} option", option, found[-1].option_names())
    return found
