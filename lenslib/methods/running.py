"""Run a method on one batch of drops, in the form that it has, and score its answer."""

import pickle
from dataclasses import dataclass
from functools import partial
from inspect import Parameter
from typing import Any

import numpy as np

from lenslib.core.arrays import Array, Generators, band_mean, overshoot
from lenslib.core.errors import InputError, warn
from lenslib.core.randomness import generators
from lenslib.core.solution import Design, Solution
from lenslib.methods import name_of, traits_of
from lenslib.methods._answers import as_design, checked, stacked
from lenslib.methods._signatures import Form, form_of, options_of
from lenslib.model.rates import band_capacity, received

_BOUND_TOLERANCE = 1e-5  # relative and in bit/s/Hz; a bound in single precision passes
_SHOW_THE_FORM = (
    "To show its form, write f(C, L, *, options) for one drop or f(channels, rf_chains, rngs) for "
    "many, and give a decorator functools.wraps"
)


def run_batch(
    method: partial[Any], channels: Array, rf_chains: int, seed: int | None, first_drop: int
) -> Solution:
    """Solve channels (drops, [F,] K, N, M). The method gets a copy, and the score the original."""
    excess = overshoot(channels, traits_of(method).loudest_db)  # (drops, [F,] K, 1, 1)
    call = _Call(method, channels, np.sqrt(excess), rf_chains, seed, first_drop)
    form = form_of(method)
    design: Any  # a checked `Design`, whose fields are all arrays
    if form is Form.ONE_DROP:
        design = call.drop_by_drop()
    elif form is Form.BATCHED:
        design = call.at_once(call.generators())
    else:
        design = _in_either_form(call)

    beams, phases, converged, iterations, work, history, bound = design
    rate = band_capacity(received(channels, beams, phases))
    if bound is not None:
        # Turning a user back up by a factor adds at most its logarithm, and voids any proof.
        added = band_mean(np.log2(excess).sum((-3, -2, -1)), 1)
        bound = bound + added
        converged = converged & (added == 0)
        for drop in np.flatnonzero(rate - bound > _BOUND_TOLERANCE * (1 + rate)):
            raise InputError(
                f"the method's upper_bound on drop {first_drop + drop} is {bound[drop]:.6g}, below "
                f"its own design's rate of {rate[drop]:.6g} bit/s/Hz; mend it or leave it out"
            )
    return Solution(beams, phases, rate, converged, iterations, work, history, bound)


@dataclass
class _Call:
    """The ways to call a method on one batch. Each returns a checked design."""

    method: partial[Any]
    channels: Array
    attenuation: Array  # of each user's amplitude
    rf_chains: int
    seed: int | None
    first_drop: int

    def generators(self) -> Generators:
        """Return a new generator for each drop."""
        return generators(self.seed or 0, len(self.channels), self.first_drop)

    def at_once(self, *third: Generators) -> Design:
        """Call the method on the whole batch, with or without a third argument."""
        method = self._seeded(arguments=3)
        answer = method(self.channels / self.attenuation, self.rf_chains, *third)
        return checked(as_design(answer), self.channels, self.rf_chains, self.first_drop)

    def drop_by_drop(self) -> Design:
        """Call the method on each drop, with the drop's generator if it has a vacant `rng`."""
        method = self._seeded(arguments=2)
        option = options_of(method).get("rng")
        takes_rng = option and option.default in (None, Parameter.empty)
        designs = []
        for C, rng in zip(self.channels / self.attenuation, self.generators(), strict=True):
            keywords = {"rng": rng} if takes_rng else {}
            designs.append(as_design(method(C, self.rf_chains, **keywords)))
        return checked(stacked(designs), self.channels, self.rf_chains, self.first_drop)

    def _seeded(self, arguments: int) -> partial[Any]:
        """Hand a seed that was given to the method's option of that name, unless that is bound."""
        if self.seed is None or "seed" not in options_of(self.method, arguments):
            return self.method
        return partial(self.method, **{"seed": self.seed, **self.method.keywords})


def _in_either_form(call: _Call) -> Design:
    """Find by calling it whether a method's third argument is the generators or an option.

    It gets the generators first, as batched methods always have. If it fails, it takes one drop.
    If it draws from none of them, and answers otherwise without them, it took them for an option.
    """
    name = name_of(call.method)
    rngs = call.generators()
    untouched = pickle.dumps(rngs)
    try:
        design = call.at_once(rngs)
    except Exception as on_many:
        try:
            return call.drop_by_drop()
        except Exception as on_one:
            on_many.add_note(
                f"That was {name} on many drops, with generators as its third argument. On one "
                f"drop it raised {on_one!r}. {_SHOW_THE_FORM}."
            )
            raise on_many from on_one
    if pickle.dumps(rngs) != untouched:
        return design
    try:
        without = call.at_once()
    except Exception:  # it needs a third argument
        return design
    if not np.array_equal(design.beams, without.beams) or (design.phases != without.phases).any():
        warn(
            f"{name} draws from no generator in its third argument, yet answers otherwise without "
            f"one, so it is called without. {_SHOW_THE_FORM}"
        )
    return without
