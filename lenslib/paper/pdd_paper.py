"""The paper's PDD, with its misprints corrected and none of our remedies."""

import numpy as np

from lenslib.core.arrays import Array, Generators, energy
from lenslib.core.checks import real
from lenslib.core.randomness import random_phases
from lenslib.core.solution import Design
from lenslib.paper import pdd_loop
from lenslib.paper.pdd_recipe import SLOPE_TOLERANCE, Recipe, warn_if_idle

# The paper gives no ρ₀ or χ. These were tuned on the seeds 11 to 14, which no chapter plots.
PENALTY = 2.0
SHRINK = 0.3
_TRUNCATED_SHRINK = 0.5
_MM_STEPS = 3


def random_start(shape: tuple[int, ...], rf_chains: int, rngs: Generators) -> tuple[Array, Array]:
    """Start Algorithm 2: draw a uniform s (drops, N) scaled to sum to L, and uniform phases."""
    _, K, N, M = shape
    phases = random_phases(rngs, K, M)
    s = np.array([rng.random(N) for rng in rngs])
    total = s.sum(-1, keepdims=True)
    s *= rf_chains / total
    return s, phases


def pdd_paper(
    channels: Array,
    rf_chains: int,
    rngs: Generators,
    *,
    penalty: float | None = None,
    shrink: float | None = None,
    max_outer: int = 30,
    inner: int | None = None,
    mm_steps: int | None = None,
    tolerance: float | None = None,
    threshold: float | None = None,
    history: bool = False,
) -> Design:
    """The paper's penalty dual decomposition, from a random start, with its inner loop converged.

    L-BFGS stands in for the five steps: it minimises their augmented Lagrangian directly.

    Parameters
    ----------
    channels
        Normalised channels, (drops, K, N, M). `solve` supplies this and the next two.
    rf_chains
        L, the number of beams to choose.
    rngs
        A random generator for each drop.
    penalty
        ρ₀, the first penalty parameter; by default 2.
    shrink
        χ, the factor by which ρ falls; by default 0.3.
    max_outer
        The most outer iterations.
    inner
        Truncate the inner loop to this many passes of the five steps, in place of L-BFGS. For a
        drop whose median user has the SNR E, the start's s is then multiplied by 0.1/E, and the
        defaults are ρ₀ = 0.15 E^-0.4 and χ = 0.5.
    mm_steps
        With `inner`, the steps of Algorithm 1 in each pass; by default 3.
    tolerance
        Without `inner`, L-BFGS runs until no slope exceeds this; by default 10⁻⁴.
    threshold
        The first outer iteration moves the duals if the violation is below this; by default always.
    history
        Whether to keep a `History`.

    Returns
    -------
    Design
        `converged` says that the violation of the constraints is below 10⁻³, that the last outer
        iteration moved the rate by at most 0.01%, and that L-BFGS, if used, met its tolerance.
        Converged or not, the beams are the L largest entries of s. `iterations` counts the outer
        ones.

    References
    ----------
    C. Ouyang, H. Xu, X. Zang and H. Yang, "Lens antenna arrays-assisted mmWave MU-MIMO uplink
    transmission", manuscript, Section III and Algorithm 2.

    Q. Shi and M. Hong, "Penalty dual decomposition method for nonsmooth nonconvex optimization,
    part I", IEEE Trans. Signal Process. 68, 2020. Cited second-hand.

    J. Nocedal, "Updating quasi-Newton matrices with limited storage", Math. Comp. 35(151), 1980,
    for L-BFGS. Cited second-hand.
    """
    s, phases = random_start(channels.shape, rf_chains, rngs)
    rho: Array | float = PENALTY
    if inner is not None:
        # With s near zero the first passes see a low SNR, at which WMMSE can still move.
        median = np.median(energy(channels), axis=1, keepdims=True)
        snr = median.clip(min=1)  # (drops, 1)
        s = 0.1 * s / snr
        rho = 0.15 * snr**-0.4
    if penalty is not None:
        rho = real("penalty", penalty, above=0)
    if shrink is None:
        shrink = SHRINK if inner is None else _TRUNCATED_SHRINK
    recipe = Recipe(
        shrink,
        max_outer,
        inner,
        _MM_STEPS if mm_steps is None else mm_steps,
        tolerance=SLOPE_TOLERANCE if tolerance is None else tolerance,
        threshold=np.inf if threshold is None else real("threshold", threshold, above=0),
    )
    warn_if_idle(recipe, mm_steps, tolerance)
    return pdd_loop.run(channels, rf_chains, s, phases, rho, recipe, history)
