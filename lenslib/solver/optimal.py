"""The global optimum: branch and bound from the search's design (chapter `bound`)."""

import numpy as np

from lenslib.core import limits
from lenslib.core._batches import by_field, turned_down
from lenslib.core.arrays import Array, Generators, as_band
from lenslib.core.checks import real, whole
from lenslib.core.solution import Design
from lenslib.model.rates import band_capacity, received
from lenslib.solver.bound.proof import NODES_A_ROUND, Proof, node_work, prove
from lenslib.solver.search import search

_BUDGET = 1.25e9  # a drop's default, in multiply-adds
_NODE_OVERHEAD = 5e4  # what NumPy's overhead on a node is worth, in multiply-adds

# The further search on a drop that stays open.
_KICKS_A_ROUND = 3  # of its proof, so that a cheap proof gets a cheap search
_MOST_KICKS = 96
_WIDE_GAP = 1e-3  # relative; below it there is too little to gain
_SHORT_PROOF = 20  # rounds; whoever asks for no more than these wants a quick answer


def default_effort(shape: tuple[int, ...], rf_chains: int) -> int:
    """Return the rounds that fit one count of work, for channels (F, K, N, M)."""
    work_a_node = node_work(shape, rf_chains) + _NODE_OVERHEAD
    return int(_BUDGET / (NODES_A_ROUND * work_a_node))


def optimal(
    channels: Array,
    rf_chains: int,
    rngs: Generators,
    *,
    gap: float = 1e-6,
    effort: int | None = None,
) -> Design:
    """Return the best design found, never below `search`'s, and a rate that no design exceeds.

    Branch and bound over the beams starts from the search's design, and bounds all phases at once.

    Parameters
    ----------
    channels
        Normalised channels, (drops, [F,] K, N, M). `solve` supplies this and the next two.
    rf_chains
        L, the number of beams to choose.
    rngs
        A random generator for each drop.
    gap
        The relative distance from the optimum to prove.
    effort
        The most rounds of branching in a proof; by default, as many as fit a fixed count of work.
        If it is above 20 and a drop is left with a gap above 0.1%, the search runs again on that
        drop with three kicks for each round of the proof, up to 96. If that finds a better design,
        a second proof starts from there.

    Returns
    -------
    Design
        `converged` says that `upper_bound` is at most 1 + `gap` times the design's rate. The bound
        holds either way. `iterations` counts the rounds of the last proof.

    References
    ----------
    The method is ours. The book's `bound` chapter has the ideas and the earlier work, and its page
    "Proofs of the bounds" has the theorems.
    """
    gap = real("gap", gap, above=0, below=1)
    band = as_band(channels, 4)
    shape = band.shape[1:]
    if effort is None:
        effort = default_effort(shape, rf_chains)
    effort = whole("effort", effort, least=0, most=limits.MAX_EFFORT)

    workable = turned_down(channels)  # for searching
    found = search(workable, rf_chains, rngs)
    starts = zip(band, found.beams, found.phases, strict=True)
    proofs = [prove(*start, gap, effort, always_cap=False) for start in starts]

    search_work = np.array(found.work, float)
    wide = 1 + max(gap, _WIDE_GAP)
    for drop, proof in enumerate(proofs):
        is_wide_open = proof.upper_bound > wide * proof.rate
        if is_wide_open and effort > _SHORT_PROOF:
            one = slice(drop, drop + 1)
            kicks = min(_KICKS_A_ROUND * proof.rounds, _MOST_KICKS)
            further = search(workable[one], rf_chains, rngs[one], effort=kicks)
            search_work[one] += further.work
            proofs[drop] = _prove_again(band[one], further, proof, gap, effort)

    beams, phases, rate, bound, rounds, nodes = by_field(proofs)
    is_proved = bound <= rate * (1 + gap)
    work = search_work + nodes * node_work(shape, rf_chains)
    return Design(
        beams=beams,
        phases=phases,
        converged=is_proved,
        iterations=rounds,
        work=work,
        upper_bound=bound,
    )


def _prove_again(
    band: Array,
    design: Design,
    first: Proof,
    gap: float,
    effort: int,
) -> Proof:
    """Return a second proof if the design is better than the first's, for one drop (1, F, …).

    A better design rules out more families, so the same effort may now prove it.
    """
    D = received(band, design.beams, design.phases)
    rate = band_capacity(D)[0]
    if rate <= first.rate * (1 + gap):
        return first
    second = prove(
        band[0],
        design.beams[0],
        design.phases[0],
        gap,
        effort,
        earlier_bound=first.upper_bound,
    )
    return second._replace(nodes=first.nodes + second.nodes)
