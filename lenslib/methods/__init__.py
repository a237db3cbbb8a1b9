"""The table of methods that `solve`, the sweep and the command line read.

It joins the paper's methods and ours under their names, and serves no one chapter or section.
`running` calls a method and scores its answer, and `progress` counts the drops.

A built-in method is a pure function `f(channels, rf_chains, rngs, *, options...) -> Design` of
noise-normalised beamspace channels (drops, [F,] K, N, M) and one random generator per drop. A
reader's method may have that form too, or be a function `f(C, L) -> (beams, phases)` of one drop.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from lenslib.core import limits
from lenslib.core.checks import one_of
from lenslib.core.errors import InputError
from lenslib.core.solution import Design
from lenslib.methods._signatures import Form, as_declared, form_of, options_of, signature
from lenslib.paper import ia, mrc_ao, pdd_paper, so
from lenslib.solver import optimal, pdd, search

Method = str | Callable[..., Any]


class Traits(NamedTuple):
    """What a caller must know of a method. The defaults hold for a reader's function."""

    is_narrowband: bool = False
    # A user above this SNR is turned down to it before the method sees the channel.
    loudest_db: float = limits.DESIGN_SNR_DB
    # Drops between two reports of progress, for a method that can take seconds a drop.
    drops_a_step: int | None = None


METHODS: dict[str, Callable[..., Design]] = {
    "pdd": pdd.pdd,
    "pdd-paper": pdd_paper.pdd_paper,
    "so": so.so,
    "ia": ia.ia,
    "mrc-ao": mrc_ao.mrc_ao,
    "search": search.search,
    "optimal": optimal.optimal,
}
BOUND = "upper-bound"  # what `upper_bound` is called where it stands among the methods
TRAITS = {
    "pdd": Traits(is_narrowband=True),
    "pdd-paper": Traits(is_narrowband=True, drops_a_step=64),
    "mrc-ao": Traits(is_narrowband=True),
    # A proof is about the true channel, so `optimal` turns loud users down only to climb.
    "optimal": Traits(loudest_db=math.inf, drops_a_step=4),
    BOUND: Traits(drops_a_step=4),
}
NARROWBAND = tuple(name for name, traits in TRAITS.items() if traits.is_narrowband)


def _function(method: Method) -> Callable[..., Any]:
    return method if callable(method) else METHODS[one_of("method", method, METHODS)]


def name_of(method: Method) -> str:
    """Return what to call a method in a message or a table."""
    if isinstance(method, partial):
        return name_of(method.func)
    return getattr(method, "__name__", type(method).__name__) if callable(method) else str(method)


def traits_of(method: Method) -> Traits:
    """Return the traits of a method, given by name or as a function with or without options."""
    function = getattr(method, "func", method)
    for name, traits in TRAITS.items():
        if function in (name, METHODS.get(name)):
            return traits
    return Traits()


def takes_one_drop(method: Method) -> bool:
    """Tell whether the signature alone shows the method to be `f(C, L)`.

    A third parameter whose default is a number or text is an option, as in `f(C, L, steps=3)`.
    """
    return form_of(_function(method)) is Form.ONE_DROP


def option_names(method: Method) -> list[str]:
    """Return the names of the method's parameters, after those that `solve` must fill."""
    function = _function(method)
    arguments = 3 if form_of(function) is Form.BATCHED else 2
    return list(options_of(function, arguments))


def takes_option(method: Method, option: str) -> bool:
    """Tell whether the method accepts this keyword."""
    parameters = signature(_function(method)).parameters.values()
    return any(each.name == option or each.kind is each.VAR_KEYWORD for each in parameters)


def drops_a_step(method: Method, subcarriers: int, most: int) -> int:
    """Return the drops between two reports of progress: `most`, unless the method is slow."""
    drops = traits_of(method).drops_a_step
    if drops is None:
        return most
    return min(max(drops // subcarriers, 1), most)


def resolve(method: Method, options: Mapping[str, Any], is_band: bool = False) -> partial[Any]:
    """Return the method of this name, or this function, with its options checked and bound."""
    function = _function(method)
    name = name_of(method)
    if is_band and traits_of(method).is_narrowband:
        raise InputError(f"{name} is narrowband; on a band of subcarriers use search, so or ia")
    try:
        bound = partial(function, **as_declared(function, options))
        # Given by name, the third parameter is an option, unless it is that of the generators.
        count = 2 if takes_one_drop(bound) and form_of(function) is not Form.BATCHED else 3
        supplied = options_of(bound, count).keys() & {"rng", "seed"}
        signature(bound).bind(*[None] * count, **dict.fromkeys(supplied))
    except (TypeError, ValueError) as error:
        for option in options:
            one_of(f"{name} option", option, option_names(method))
        forms = "(channels, rf_chains, rngs), or (C, L) for one drop"
        raise InputError(f"{name} must take {forms}: {error}") from None
    return bound
