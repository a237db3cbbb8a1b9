"""The paper's PDD, with its misprints corrected and nothing added."""

import numpy as np

from lenslib import pdd_loop
from lenslib.arrays import Array, Generators
from lenslib.randomness import random_phases
from lenslib.solution import Design


def random_start(shape: tuple[int, ...], rf_chains: int, rngs: Generators) -> tuple[Array, Array]:
    """Draw uniform phases, and a uniform s scaled to sum to L, for channels of this shape."""
    _, users, size, ut_antennas = shape
    phases = random_phases(rngs, users, ut_antennas)
    s = np.array([rng.random(size) for rng in rngs])
    return s * (rf_chains / s.sum(-1, keepdims=True)), phases


def pdd_paper(
    channels: Array,
    rf_chains: int,
    rngs: Generators,
    *,
    penalty: float = 0.01,
    shrink: float = 0.5,
    max_outer: int = 30,
    inner: int = 40,
    mm_steps: int = 3,
    history: bool = False,
) -> Design:
    """Algorithms 1 and 2 from a random start.

    `penalty` is ρ₀ and `shrink` is χ; the paper gives neither, so they are tuned for its default
    scenario within the budget of `max_outer` by `inner` iterations. `history` keeps a `History`.
    """
    recipe = pdd_loop.Recipe(penalty, shrink, max_outer, inner, mm_steps)
    s, phases = random_start(channels.shape, rf_chains, rngs)
    return pdd_loop.run(channels, rf_chains, s, phases, recipe, history)
