"""Sequential optimisation: each user's phases alone, then the beams."""

import numpy as np

from lenslib import mm
from lenslib.arrays import Array, Generators, adjoint, unit
from lenslib.checks import one_of
from lenslib.rates import effective
from lenslib.selection import greedy
from lenslib.solution import Design

_MM_STEPS = 50


def eigenvector_phases(channels: Array) -> Array:
    """Return the phases of the principal eigenvector of each CₖᴴCₖ, (drops, K, M)."""
    phases = unit(np.linalg.eigh(adjoint(channels) @ channels)[1][..., -1])
    # An eigenvector's common phase is arbitrary; fixing it makes runs comparable across machines.
    return phases * phases[..., :1].conj()


def mm_phases(channels: Array, steps: int = _MM_STEPS) -> Array:
    """Raise each ‖Cₖφₖ‖² by MM from the eigenvector phases. -CₖᴴCₖ ⪯ 0, so curvature 0 is valid."""
    start = eigenvector_phases(channels)
    gram = adjoint(channels) @ channels
    return mm.descend(-gram, np.zeros_like(start), start, np.zeros(start.shape[:-1]), steps)


def so(channels: Array, rf_chains: int, rngs: Generators, *, phases: str = "eigenvector") -> Design:
    """The paper's low-complexity method. `phases` is "eigenvector" or "mm"."""
    use_mm = one_of("phases", phases, ("eigenvector", "mm")) == "mm"
    chosen = mm_phases(channels) if use_mm else eigenvector_phases(channels)
    _, K, N, M = channels.shape
    work = K * (N * M**2 + 4 * M**3 + N * M + use_mm * _MM_STEPS * M**2) + 3 * rf_chains * N * K
    return Design(greedy(effective(channels, chosen), rf_chains), chosen, work=work)
