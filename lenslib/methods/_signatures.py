"""Read from a function's signature which form it has, and which options it takes."""

import inspect
from collections.abc import Callable, Mapping
from enum import Enum
from functools import partial
from inspect import Parameter
from typing import Any, get_args

from lenslib.core.checks import BOOLEANS

Function = Callable[..., Any]
_NAMES_OF_GENERATORS = ("rngs", "generators", "_")
_STARRED = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


class Form(Enum):
    """How a method is called."""

    ONE_DROP = "f(C, L)"
    BATCHED = "f(channels, rf_chains, rngs)"
    UNCLEAR = "the third argument may be the generators or an option, and only a call can tell"


def signature(function: Function) -> inspect.Signature:
    """Return the signature. A PyTorch module takes anything, and hands it on to `forward`."""
    if isinstance(function, partial):
        inner = function.func
        return inspect.signature(partial(_forward(inner), *function.args, **function.keywords))
    return inspect.signature(_forward(function))


def _forward(function: Function) -> Function:
    parameters = inspect.signature(function).parameters.values()
    takes_anything = all(each.kind in _STARRED for each in parameters)
    return getattr(function, "forward", function) if takes_anything else function


def form_of(function: Function) -> Form:
    """Tell the form from the place for a third argument."""
    for place, parameter in enumerate(signature(function).parameters.values()):
        if parameter.kind is Parameter.VAR_POSITIONAL:
            return Form.UNCLEAR
        if place == 2 and parameter.kind < Parameter.KEYWORD_ONLY:
            if parameter.name in _NAMES_OF_GENERATORS:
                return Form.BATCHED
            is_option = isinstance(parameter.default, (int, float, str))
            return Form.ONE_DROP if is_option else Form.UNCLEAR
    return Form.ONE_DROP


def options_of(function: Function, arguments: int = 2) -> dict[str, Parameter]:
    """Return the parameters that can be set by name, once the first `arguments` are filled."""
    parameters = list(signature(function).parameters.values())
    return {
        each.name: each
        for place, each in enumerate(parameters)
        if each.kind is Parameter.KEYWORD_ONLY or (place >= arguments and each.kind not in _STARRED)
    }


def as_declared(function: Function, options: Mapping[str, Any]) -> dict[str, Any]:
    """Read 1e3 as a whole number, and "no" as False, for an option whose type asks for that."""
    typed = dict(options)
    for name, option in options_of(function).items():
        value = typed.get(name)
        types = (type(option.default), option.annotation, *get_args(option.annotation))
        if bool in types and isinstance(value, str):
            typed[name] = BOOLEANS.get(value.lower(), value)
        elif int in types and isinstance(value, float) and value.is_integer():
            typed[name] = int(value)
    return typed
