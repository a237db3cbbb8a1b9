"""Turn what a method returned into a checked `Design` that shares no memory with it."""

from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np

from lenslib.core.arrays import Array
from lenslib.core.checks import counted
from lenslib.core.conversion import numeric, without_tensors
from lenslib.core.errors import InputError
from lenslib.core.solution import Design, History
from lenslib.model.problem import feasible_beams, feasible_phases


def as_design(answer: Any) -> Design:
    """Copy an answer, since the method may write its next one into the same arrays.

    A plain tuple or list goes on as a `Design` does only if its third entry is true or false.
    Anything else there, such as the method's own estimate of the rate, is left out.
    """
    has_fields = isinstance(answer, (tuple, list)) and 2 <= len(answer) <= len(Design._fields)
    if not has_fields or np.isscalar(answer[1]):  # a list of beams alone has scalars
        raise InputError(f"a method must return (beams, phases), not {type(answer).__name__}")
    design = Design(*map(without_tensors, answer))
    if not _is_true_or_false(design.converged):
        if isinstance(answer, Design):
            raise InputError("a Design's third field is converged, which must be true or false")
        design = Design(design.beams, design.phases)
    return deepcopy(design)


def _is_true_or_false(value: Any) -> bool:
    with suppress(ValueError):  # raised by a ragged list
        return np.array_equal(value, np.asarray(value, bool))
    return False


def stacked(designs: Sequence[Design]) -> Design:
    """Join the designs of single drops into the design of their batch."""
    fields: Any = zip(*designs, strict=True)
    joined: Any = Design(*fields)
    first = designs[0]
    history = None
    if isinstance(first.history, History):
        history = History(*map(np.array, zip(*joined.history, strict=True)))
    bound = None if first.upper_bound is None else joined.upper_bound
    return joined._replace(history=history, upper_bound=bound)


def checked(design: Design, channels: Array, rf_chains: int, first_drop: int) -> Design:
    """Refuse an infeasible design. Return it with sorted beams, and every field for each drop."""
    beams = _finite("beams", design.beams, first_drop)
    phases = _finite("phases", design.phases, first_drop)
    beams = np.sort(feasible_beams(channels, beams))
    phases = feasible_phases(channels, np.asarray(phases, complex))
    drops, chosen = beams.shape
    if chosen != rf_chains:
        raise InputError(f"the method chose {counted(chosen, 'beam')} for {rf_chains} RF chains")

    def per_drop(name: str, kind: type) -> Array:
        try:
            return np.full(drops, getattr(design, name), kind)
        except (TypeError, ValueError):
            raise InputError(f"the method's {name} must be one number a drop") from None

    return Design(
        beams,
        phases,
        converged=per_drop("converged", bool),
        iterations=per_drop("iterations", int),
        work=per_drop("work", float),
        history=design.history,
        upper_bound=None if design.upper_bound is None else per_drop("upper_bound", float),
    )


def _finite(name: str, answer: Any, first_drop: int) -> Array:
    """Return the beams or phases as an array, or name the first drop that has a NaN."""
    values = numeric(f"the method's array of {name}", answer)
    faults = np.argwhere(~np.isfinite(values))
    if faults.size:
        drop = first_drop + faults[0, 0]
        raise InputError(f"the method returned NaN or infinite {name} on drop {drop}")
    return values
