"""Upper bounds on the joint optimum over beams and phases, for one subcarrier or a band.

`leaf` bounds one selection and `relaxation` a family of them, each over all phases by way of
`quadratic`. `proof` splits the families along `selection.tree`. The book's `bound` chapter has the
ideas, and its page "Proofs of the bounds" the equations that are cited here as (B.1) to (B.12).
"""

import numpy as np

from lenslib.core._batches import turned_down
from lenslib.core.arrays import Array, as_band
from lenslib.paper.so import so
from lenslib.selection.tree import Nodes, beam_value, best_sum
from lenslib.solver.bound.proof import prove
from lenslib.solver.bound.quadratic import leading_factors, quadratic_ceiling
from lenslib.solver.climbing import climb

__all__ = [
    "bound_batch",
    "bound_one_drop",
    "certificate",
    "leading_factors",
    "quadratic_ceiling",
]

_GAP = 1e-9  # relative; the tree stops once it is this close to a design


def certificate(
    z: Array,
    q: Array,
    log_det_y: Array,
    reach: Array,
    nodes: Nodes,
) -> Array:
    """Return the plainest bound of a family, in nats: (B.5) in form (a), with (B.7) for free beams.

    z and q ≥ dₖᴴYdₖ on the forced beams are (nodes, K); reach is the peak gain ‖Cₖ[n]‖₁², (K, N).
    """
    tangents = z * (1 + q) - np.log(z) - 1
    values = beam_value(z @ reach)
    return tangents.sum(-1) - log_det_y + best_sum(values, nodes)


def bound_one_drop(channels: Array, rf_chains: int, effort: int) -> float:
    """Return the bound in bit/s/Hz for channels ([F,] K, N, M) after `effort` rounds of splits."""
    band = as_band(channels[None], 4)
    workable = turned_down(band)  # for climbing
    # One climb from SO's design is enough to start from, since the tree finds better designs.
    first = so(workable, rf_chains, rngs=[])
    start = climb(workable, first.beams, first.phases)
    beams = start.beams[0]
    phases = start.phases[0]
    proof = prove(band[0], beams, phases, _GAP, effort)
    return proof.upper_bound


def bound_batch(channels: Array, rf_chains: int, effort: int) -> Array:
    """Return the bound of each drop in bit/s/Hz, for channels (drops, [F,] K, N, M)."""
    bounds = [bound_one_drop(drop, rf_chains, effort) for drop in channels]
    return np.array(bounds)
