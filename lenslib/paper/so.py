"""Sequential optimisation, the paper's Section IV: each user's phases alone, then the beams."""

import numpy as np

from lenslib.core import limits
from lenslib.core.arrays import (
    Array,
    Generators,
    adjoint,
    as_band,
    band_mean,
    row_energy,
    take_beams,
    unit,
)
from lenslib.core.checks import one_of, whole
from lenslib.core.randomness import random_phases
from lenslib.core.solution import Design
from lenslib.model.phase_step import improve_phases
from lenslib.model.rates import band_capacity, effective
from lenslib.paper import mm
from lenslib.selection import rules
from lenslib.selection.exact import MAX_NODES, exact_beams

_MM_STEPS = 50
_LEAST_GAIN = 1e-9  # in bit/s/Hz; less than this may be rounding
_TURNED_DOWN = 10 ** (limits.DESIGN_SNR_DB / 10) * 0.999  # the energy at which `solve` caps a user
PHASES = ("eigenvector", "mm", "random")
# Each rule, and its complex multiply-adds on N beams, K users and L RF chains.
_RULES = {
    "greedy": (rules.greedy, lambda N, K, L: 3 * L * N * K),
    "strongest": (rules.strongest, lambda N, K, L: N * K),
    "magnitude": (rules.magnitude, lambda N, K, L: 2 * N * K),
    "ia": (rules.interference_aware, lambda N, K, L: L * (2 * N * K**2 + K**3)),
    "decremental": (
        rules.decremental,
        lambda N, K, L: 3 * (N - L) * N * K + 2 * N * K**2 * (1 + max(K - L, 0)),
    ),
}
SELECTIONS = (*_RULES, "exact")


def mean_gram(channels: Array) -> Array:
    """Return Section IV's CₖᴴCₖ for each user, averaged over any subcarriers, (drops, K, M, M)."""
    grams = adjoint(channels) @ channels
    return band_mean(grams, 4)


def eigenvector_phases(channels: Array) -> Array:
    """Return Section IV's phases, those of each CₖᴴCₖ's principal eigenvector, (drops, K, M)."""
    gram = mean_gram(channels)
    _, vectors = np.linalg.eigh(gram)  # by ascending eigenvalue
    phases = unit(vectors[..., -1])
    # An eigenvector's common phase is arbitrary; fixing it makes runs comparable across machines.
    first = phases[..., :1]
    return phases * first.conj()


def mm_phases(channels: Array, steps: int = _MM_STEPS) -> Array:
    """Section IV's other choice: raise each ‖Cₖφₖ‖² by Algorithm 1, from the eigenvector phases."""
    start = eigenvector_phases(channels)
    A = -mean_gram(channels)
    b = np.zeros_like(start)
    curvature = np.zeros(())  # valid, since A has no positive eigenvalue
    return mm.descend(A, b, start, curvature, steps)


def refine_phases(channels: Array, beams: Array, phases: Array, steps: int) -> Array:
    """Take `steps` of `improve_phases` on fixed beams, and return each drop's best phases.

    This step is not in the paper. All users move at once, which can lower the rate, so the start
    counts among the candidates. `channels` is (drops, [F,] K, N, M) and `phases` (drops, K, M).

    A drop keeps its phases if `solve` has turned one of its users down to 120 dB above the noise,
    since a gain on that channel can be a loss on the true one.
    """
    band = as_band(channels, 4)
    loudest = row_energy(band.reshape(*band.shape[:3], -1)).max((1, 2))
    chosen = take_beams(band, beams)  # (drops, F, K, L, M)
    best_phases = phases
    start_rate = band_capacity(effective(chosen, phases))
    best_rate = np.where(loudest < _TURNED_DOWN, start_rate + _LEAST_GAIN, np.inf)
    for _ in range(steps):
        phases = improve_phases(chosen, phases)
        rate = band_capacity(effective(chosen, phases))
        is_better = rate > best_rate
        best_phases = np.where(is_better[:, None, None], phases, best_phases)
        best_rate = np.maximum(rate, best_rate)
    return best_phases


def so(
    channels: Array,
    rf_chains: int,
    rngs: Generators,
    *,
    phases: str = "eigenvector",
    selection: str = "greedy",
    refine: int = 0,
) -> Design:
    """Sequential optimisation: each user takes its own best phases, then a rule picks the beams.

    The defaults are the paper's low-complexity method.

    Parameters
    ----------
    channels
        Normalised channels, (drops, [F,] K, N, M). `solve` supplies this and the next two.
    rf_chains
        L, the number of beams to choose.
    rngs
        A random generator for each drop.
    phases
        "eigenvector" takes the angles of the leading eigenvector of each user's CₖᴴCₖ. "mm" goes on
        from there by Algorithm 1, and "random" draws them.
    selection
        The rule for the beams: "greedy", "strongest", "magnitude", "ia", "decremental" or "exact".
        The last is `select_beams`, and is narrowband only.
    refine
        Steps in the phases on the beams just chosen, which are our addition. The rate is never
        below that of `refine=0`, and the first step brings nearly all of the gain.

    Returns
    -------
    Design
        `converged` is always true, but for "exact": there it says that the beams are proved to be
        the best for the first phases.

    References
    ----------
    C. Ouyang, H. Xu, X. Zang and H. Yang, "Lens antenna arrays-assisted mmWave MU-MIMO uplink
    transmission", manuscript, Section IV.

    M. Gharavi-Alkhansari and A. B. Gershman, "Fast antenna subset selection in MIMO systems", IEEE
    Trans. Signal Process. 52(2), 2004, for the greedy rule. Cited second-hand.
    """
    _, F, K, N, M = as_band(channels, 4).shape
    L = rf_chains
    whole("refine", refine, least=0, most=limits.MAX_ITERATIONS)
    one_of("selection", selection, SELECTIONS)
    one_of("phases", phases, PHASES)

    work: Array | int = F * K * N * M
    if phases == "random":
        phi = random_phases(rngs, K, M)
    else:
        per_entry = F * N + 4 * M  # of each user's M by M matrix: to form it, and to factor it
        if phases == "mm":
            phi = mm_phases(channels)
            per_entry += _MM_STEPS
        else:
            phi = eigenvector_phases(channels)
        work += K * M**2 * per_entry

    H = effective(channels, phi)
    converged: Array | bool = True
    if selection == "exact":
        found = exact_beams(H, L, MAX_NODES)
        beams = found.beams
        converged = found.proved
        node_work = 22 * N * K**2  # eleven factorisations, each with a product
        work += found.nodes * node_work
    else:
        rule, rule_work = _RULES[selection]
        beams = rule(H, L)
        work += F * rule_work(N, K, L)

    if refine:
        phi = refine_phases(channels, beams, phi, refine)
        step_work = 3 * F * K * (L * M + (L + K) * K)
        work += refine * step_work
    return Design(beams, phi, converged, work=work)
