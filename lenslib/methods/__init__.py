"""The table of methods that `solve`, the sweep and the command line read.

A method is a pure function `f(channels, rf_chains, rngs, *, options...) -> Design` of
noise-normalised beamspace channels (drops, [F,] K, N, M) and one random generator per drop.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from lenslib.checks import one_of
from lenslib.errors import InputError
from lenslib.methods import ia, mrc_ao, optimal, pdd, pdd_paper, search, so
from lenslib.solution import Design

METHODS: dict[str, Callable[..., Design]] = {
    "pdd": pdd.pdd,
    "pdd-paper": pdd_paper.pdd_paper,
    "so": so.so,
    "ia": ia.ia,
    "mrc-ao": mrc_ao.mrc_ao,
    "search": search.search,
    "optimal": optimal.optimal,
}
NARROWBAND = ("pdd", "pdd-paper", "mrc-ao")


def resolve(
    method: str | Callable[..., Any], options: Mapping[str, Any], is_band: bool = False
) -> Callable[..., Any]:
    """Return the method of this name, or this function, with its options checked and bound."""
    function = method if callable(method) else METHODS[one_of("method", method, METHODS)]
    for built_in in NARROWBAND:
        if is_band and getattr(function, "func", function) is METHODS[built_in]:
            raise InputError(
                f"{built_in} is narrowband; on a band of subcarriers use search, so or ia"
            )
    signature = inspect.signature(function)
    try:
        signature.bind(None, None, None, **options)
    except TypeError as error:
        name = getattr(method, "__name__", method)
        for option in options:
            one_of(f"{name} option", option, list(signature.parameters)[3:])
        raise InputError(f"{name} must take (channels, rf_chains, rngs): {error}") from None
    return partial(function, **options)
