"""The paper's PDD, with its misprints corrected and nothing added."""

import numpy as np

from lenslib import pdd_loop
from lenslib.arrays import Array, Generators, energy
from lenslib.checks import real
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
    penalty: float | None = None,
    shrink: float = 0.5,
    max_outer: int = 30,
    inner: int = 40,
    mm_steps: int = 3,
    history: bool = False,
) -> Design:
    """Algorithms 1 and 2 from a random start.

    The paper gives no constants, so they are tuned for rate within the budget of `max_outer` by
    `inner` iterations. `penalty` is ρ₀, by default 0.15 E^-0.4 for a drop whose median user has
    the SNR E, and `shrink` is χ. `history` keeps a `History`.
    """
    recipe = pdd_loop.Recipe(shrink, max_outer, inner, mm_steps)
    snr = np.median(energy(channels), axis=1, keepdims=True).clip(min=1)
    rho = 0.15 * snr**-0.4 if penalty is None else real("penalty", penalty, above=0)
    s, phases = random_start(channels.shape, rf_chains, rngs)
    # With s near zero the first steps see a low SNR, at which WMMSE can still move.
    return pdd_loop.run(channels, rf_chains, 0.1 * s / snr, phases, rho, recipe, history)
