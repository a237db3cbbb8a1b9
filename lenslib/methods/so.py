"""Sequential optimisation: each user's phases alone, then the beams."""

import numpy as np

from lenslib import mm
from lenslib import selection as rules
from lenslib.arrays import Array, Generators, adjoint, as_band, band_mean, unit
from lenslib.checks import one_of
from lenslib.exact import MAX_NODES, exact_beams
from lenslib.randomness import random_phases
from lenslib.rates import effective
from lenslib.solution import Design

_MM_STEPS = 50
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
    """Return each user's CₖᴴCₖ, averaged over any subcarriers, (drops, K, M, M)."""
    return band_mean(adjoint(channels) @ channels, 4)


def eigenvector_phases(channels: Array) -> Array:
    """Return the phases of the principal eigenvector of each CₖᴴCₖ, (drops, K, M)."""
    phases = unit(np.linalg.eigh(mean_gram(channels))[1][..., -1])
    # An eigenvector's common phase is arbitrary; fixing it makes runs comparable across machines.
    return phases * phases[..., :1].conj()


def mm_phases(channels: Array, steps: int = _MM_STEPS) -> Array:
    """Raise each ‖Cₖφₖ‖² by MM from the eigenvector phases. -CₖᴴCₖ ⪯ 0, so curvature 0 is valid."""
    start, gram = eigenvector_phases(channels), mean_gram(channels)
    return mm.descend(-gram, np.zeros_like(start), start, np.zeros(start.shape[:-1]), steps)


def so(
    channels: Array,
    rf_chains: int,
    rngs: Generators,
    *,
    phases: str = "eigenvector",
    selection: str = "greedy",
) -> Design:
    """The paper's low-complexity method, or any other rule for the beams with any phases.

    `phases` is "eigenvector", "mm" or "random". `selection` is "greedy", "strongest", "magnitude",
    "ia", "decremental" or "exact". The last is `select_beams`: it is narrowband only, and
    `converged` says whether it proved its choice.
    """
    _, F, K, N, M = as_band(channels, 4).shape
    one_of("selection", selection, SELECTIONS)
    work = F * K * N * M
    if one_of("phases", phases, PHASES) == "random":
        chosen = random_phases(rngs, K, M)
    else:
        chosen = mm_phases(channels) if phases == "mm" else eigenvector_phases(channels)
        steps = _MM_STEPS if phases == "mm" else 0
        work += K * (F * N * M**2 + 4 * M**3 + steps * M**2)
    H = effective(channels, chosen)
    if selection == "exact":
        found = exact_beams(H, rf_chains, MAX_NODES)
        node_work = 22 * N * K**2  # eleven factorisations, each with a product
        return Design(found.beams, chosen, found.proved, work=work + found.nodes * node_work)
    rule, rule_work = _RULES[selection]
    return Design(rule(H, rf_chains), chosen, work=work + F * rule_work(N, K, rf_chains))
