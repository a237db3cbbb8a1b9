"""The paper's PDD with our remedies: a binary Step 3, a gain ramp, and a start from SO.

The `stalls` chapter gives the reason for each, under "Our remedies".
"""

from typing import NamedTuple

import numpy as np

from lenslib.core.arrays import Array, Generators, indicator, largest, row_energy, take_beams
from lenslib.core.checks import flag, one_of, real
from lenslib.core.solution import Design
from lenslib.paper import mm, pdd_loop
from lenslib.paper.pdd_paper import random_start
from lenslib.paper.pdd_recipe import SLOPE_TOLERANCE, Recipe, warn_if_idle
from lenslib.paper.so import so
from lenslib.selection.rules import summed_shares


class _Tuning(NamedTuple):
    penalty: float  # ρ₀
    inner: int  # passes of the five steps
    relaxed: int  # outer iterations before Step 3 turns binary


_TUNING = {
    "so": _Tuning(penalty=0.1, inner=12, relaxed=0),
    "random": _Tuning(penalty=0.5, inner=20, relaxed=8),
}
_MM_STEPS = 6


def energy_shares(channels: Array) -> Array:
    """Return, per beam, the sum over users of the share of their energy in it, (drops, N)."""
    energy = row_energy(channels)  # (drops, K, N)
    return summed_shares(energy.mT)


def pdd(
    channels: Array,
    rf_chains: int,
    rngs: Generators,
    *,
    start: str = "so",
    penalty: float | None = None,
    shrink: float = 0.5,
    max_outer: int = 50,
    inner: int | None = None,
    mm_steps: int | None = None,
    tolerance: float | None = None,
    binary_copy: bool = True,
    gain_ramp: bool = True,
    shortlist: bool = True,
    history: bool = False,
) -> Design:
    """Our PDD: the paper's penalty dual decomposition, with remedies for its stalls.

    Parameters
    ----------
    channels
        Normalised channels, (drops, K, N, M). `solve` supplies this and the next two.
    rf_chains
        L, the number of beams to choose.
    rngs
        A random generator for each drop.
    start
        "so" starts from SO's design, and "random" as the paper does.
    penalty
        ρ₀, the first penalty parameter; by default 0.1 from SO, and 0.5 from a random start.
    shrink
        χ, the factor by which ρ falls.
    max_outer
        The most outer iterations.
    inner
        Passes of the five steps in an outer iteration; by default 12 from SO, and 20 from a random
        start.
    mm_steps
        Steps of Algorithm 1 in each pass; by default 6.
    tolerance
        If this is given and `inner` is not, L-BFGS solves the inner loop, as in "pdd-paper".
    binary_copy
        Whether Step 3 makes its copy of the selection binary.
    gain_ramp
        Whether the first outer iterations see the users turned down to 10 dB, and then rising.
    shortlist
        Whether to work on L + 2K beams only, SO's and those that hold the largest shares of the
        users' energy, so that an iteration's cost does not grow with N.
    history
        Whether to keep a `History`.

    Returns
    -------
    Design
        `converged` says that, at the true gain, the violation of the constraints is below 10⁻³ and
        the last outer iteration moved the rate by at most 0.01%, and that L-BFGS, if used, met its
        tolerance. `iterations` counts the outer ones.

    References
    ----------
    C. Ouyang, H. Xu, X. Zang and H. Yang, "Lens antenna arrays-assisted mmWave MU-MIMO uplink
    transmission", manuscript, Section III and Algorithm 2. The remedies are ours, and the book's
    `stalls` chapter gives the reason for each.

    Q. Shi and M. Hong, "Penalty dual decomposition method for nonsmooth nonconvex optimization,
    part I", IEEE Trans. Signal Process. 68, 2020. Cited second-hand.
    """
    tuning = _TUNING[one_of("start", start, _TUNING)]
    rho = tuning.penalty
    if penalty is not None:
        rho = real("penalty", penalty, above=0)
    if inner is None and tolerance is None:
        inner = tuning.inner
    recipe = Recipe(
        shrink,
        max_outer,
        inner,
        _MM_STEPS if mm_steps is None else mm_steps,
        curvature=mm.frobenius_norm,
        joint_weight=True,
        binary_from=tuning.relaxed if flag("binary_copy", binary_copy) else np.inf,
        gain_ramp=flag("gain_ramp", gain_ramp),
        tolerance=SLOPE_TOLERANCE if tolerance is None else tolerance,
    )
    warn_if_idle(recipe, mm_steps, tolerance)

    drops, K, N, M = channels.shape
    count = N
    if flag("shortlist", shortlist):
        count = min(N, rf_chains + 2 * K)
    shares = energy_shares(channels)
    work: Array | float = K * N * M
    if start == "so":
        first = so(channels, rf_chains, rngs)
        is_chosen = indicator(first.beams, N)
        priority = np.where(is_chosen, np.inf, shares)
        candidates = largest(priority, count)  # (drops, count)
        s = np.take_along_axis(is_chosen, candidates, axis=1)
        phases = first.phases
        work += first.work
    else:
        candidates = largest(shares, count)
        s, phases = random_start((drops, K, count, M), rf_chains, rngs)

    listed = take_beams(channels, candidates)
    design = pdd_loop.run(listed, rf_chains, s, phases, rho, recipe, history)

    # The loop has numbered the beams within the shortlist.
    beams = np.take_along_axis(candidates, design.beams, axis=1)
    trace = design.history
    if trace is not None:
        selection = np.zeros((drops, max_outer, N))
        np.put_along_axis(selection, candidates[:, None], trace.selection, axis=-1)
        trace = trace._replace(selection=selection)
    return design._replace(beams=beams, work=design.work + work, history=trace)
