"""The best beams for fixed phases, by branch and bound.

The book's page "Proofs of the bounds" derives the bounds, under "The best beams for fixed phases".
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from lenslib.core._batches import by_field
from lenslib.core.arrays import Array, energy, row_energy
from lenslib.core.errors import InputError
from lenslib.model.rates import NATS_A_BIT, capacity, triangle, triangle_log_det
from lenslib.selection.rules import best_swap, greedy
from lenslib.selection.safeguards import check_bounds, rounding_margin
from lenslib.selection.tree import Nodes, beam_value, best_sum, explore, reweigh

TOLERANCE = 1e-7  # bit/s/Hz
MAX_NODES = 10_000

# These only steer the steps. Any positive values give a valid bound.
_STEPS = 10
_BEAM_RESTART = 0.02  # added to s, so that a beam can come back from zero
_TIE_BREAK = 0.01  # of a beam's value, added to s: of beams at s = 1, branch on the most valuable


class Selection(NamedTuple):
    """The outcome of `lenslib.select_beams`, an entry per drop.

    Attributes
    ----------
    beams
        (drops, rf_chains) the best selection found, sorted.
    sum_rate
        (drops,) its rate in bit/s/Hz.
    proved
        (drops,) True if no selection is better by over 10⁻⁷ bit/s/Hz plus the margin for rounding;
        False if the nodes ran out. The margin is about 10⁻⁹ bit/s/Hz, and grows at extreme SNRs.
    upper_bound
        (drops,) no selection exceeds this rate with these phases, proved or not. It includes
        the margin.
    nodes
        (drops,) nodes whose bound was computed.
    """

    beams: Array
    sum_rate: Array
    proved: Array
    upper_bound: Array
    nodes: Array


def _relax(H: Array, nodes: Nodes) -> tuple[Array, Nodes]:
    """Bound each node, in bit/s/Hz, by its forced beams' rate plus the most that free ones add.

    With xₙ the rows of H (N, K) whitened by the forced beams, they add at most Σ ln(1 + ‖xₙ‖²).
    By (B.5) and (B.7) they also add at most tr Z - ln det Z - K + Σ Ψ(xₙZxₙᴴ), for any Z ≻ 0.
    """
    _, K = H.shape
    T = triangle(H * nodes.forced[..., None])  # (nodes, K, K)
    x = H @ np.linalg.inv(T)  # (nodes, N, K)
    load = row_energy(x)
    added = best_sum(np.log1p(load), nodes)

    # Fit Z to a fractional selection s, and move s to the beams that are valuable under Z.
    s = nodes.s + _BEAM_RESTART
    values = np.zeros(s.shape)
    for _ in range(_STEPS):
        s = reweigh(s, values, nodes)
        weights = np.sqrt(s / load.clip(min=1))
        covariance_root = triangle(x * weights[..., None])
        z_root = np.linalg.inv(covariance_root)  # Z = z_root z_rootᴴ
        load = row_energy(x @ z_root)
        values = beam_value(load)
        tangent = energy(z_root) - triangle_log_det(z_root) - K
        discounted = tangent + best_sum(values, nodes)
        added = np.minimum(added, discounted)
    nats = triangle_log_det(T) + added
    s = s + _TIE_BREAK * values
    return nats / NATS_A_BIT, nodes._replace(s=s)


def _good_start(H: Array, rf_chains: int) -> Array:
    """Return the greedy selection from H (N, K), after up to L swaps that help."""
    batch = H[None]
    beams = greedy(batch, rf_chains)
    for _ in range(rf_chains):
        beams, helps = best_swap(batch, beams)
        if not helps.any():
            break
    return beams[0]


def select_one_drop(H: Array, rf_chains: int, max_nodes: int) -> Selection:
    """Select among the rows of H (N, K). The round that reaches `max_nodes` is the last."""
    N, _ = H.shape
    beams = _good_start(H, rf_chains)
    rate = capacity(H[beams])
    channels = H.T[None, :, :, None]  # one subcarrier, and one antenna a user
    margin = rounding_margin(channels, rate * NATS_A_BIT) / NATS_A_BIT

    count = 0
    relax = partial(_relax, H)
    warm = np.zeros(0)  # nothing is handed on to a node's children
    tree = explore(relax, N, rf_chains, warm)
    for top, bounds, nodes in tree:
        count += bounds.size
        is_leaf = nodes.missing == 0
        leaf_rates = np.where(is_leaf, bounds, -np.inf)  # a leaf's bound is its rate
        if leaf_rates.max() > rate + TOLERANCE / 10:
            best = leaf_rates.argmax()
            beams = np.flatnonzero(nodes.forced[best])
            rate = capacity(H[beams])
        holds_best = nodes.hold(beams)
        lowest = bounds[holds_best].min(initial=top)
        check_bounds(lowest, rate, margin)
        proved = top <= rate + TOLERANCE
        if proved or count >= max_nodes:
            break
    upper_bound = max(top, rate) + margin
    found = (np.sort(beams), rate, proved, upper_bound, count)
    return Selection(*map(np.asarray, found))


def exact_beams(
    H: Array,
    rf_chains: int,
    max_nodes: int = MAX_NODES,
) -> Selection:
    """Run branch and bound on each drop of the effective channels H, (drops, N, K)."""
    if H.ndim > 3:
        raise InputError("exact selection is narrowband; give it one subcarrier, or use search")
    found = [select_one_drop(drop, rf_chains, max_nodes) for drop in H]
    return Selection(*by_field(found))
