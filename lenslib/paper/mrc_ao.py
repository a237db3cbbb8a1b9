"""The MRC-AO baseline of Section V, reconstructed from the paper's description of it.

Beams and phases are improved in turn for the sum rate under maximum ratio combining. Every
move is scored by that exact rate and taken only if it helps. With dₖ user k's column on the chosen
beams, its gain is ‖dₖ‖² and its interference Σⱼ|dₖᴴdⱼ|² over j ≠ k (chapter `baselines`).
"""

import numpy as np

from lenslib.core import limits
from lenslib.core._batches import first_best
from lenslib.core.arrays import (
    Array,
    Generators,
    adjoint,
    apply,
    power,
    row_energy,
    take_beams,
    take_rows,
)
from lenslib.core.checks import whole
from lenslib.core.solution import Design
from lenslib.model.rates import effective, matched_filter_rates, mrc_rates, received
from lenslib.paper.so import so

# Turns of one phase, coarse to fine: large ones aim at another path, small ones cut interference.
_ANGLES = np.pi / 2.0 ** np.arange(1, 7)
_TURNS = np.exp(1j * np.r_[0, np.pi, _ANGLES, -_ANGLES])
_TIE = 1e-9  # in bit/s/Hz; a move that gains less is not made
_TOLERANCE = 1e-3  # the relative gain of a round below which a drop stops


def _overlaps(D: Array) -> Array:
    """Return dₖᴴdⱼ for the columns of D, with zeros on the diagonal, (drops, K, K)."""
    users = D.shape[-1]
    off_diagonal = 1 - np.eye(users)
    return (adjoint(D) @ D) * off_diagonal


def rates_with_each_beam(others: Array, H: Array) -> Array:
    """Return the MRC sum rate of the rows `others` (drops, L - 1, K) plus each row of H.

    H is (drops, N, K), and the result (drops, N). A row h adds h̄ₖhⱼ to each dₖᴴdⱼ, so the
    interference is a square of two terms.
    """
    overlaps = _overlaps(others)
    added = power(H)  # (drops, N, K), as are the terms below
    old_term = row_energy(overlaps)[:, None]
    cross_term = (H.conj() @ overlaps.mT) * H
    from_other_users = added.sum(-1, keepdims=True) - added
    new_term = added * from_other_users
    interference = old_term + 2 * cross_term.real + new_term
    gain = power(others).sum(1, keepdims=True) + added
    rates = matched_filter_rates(gain, interference.clip(min=0))
    return rates.sum(-1)


def rates_with_each_column(D: Array, user: int, columns: Array) -> Array:
    """Return the MRC sum rate of D (drops, L, K) with this user's column set to each candidate.

    `columns` is (drops, candidates, L), and the result (drops, candidates).
    """
    others = np.delete(D, user, axis=-1)
    crosstalk = power(columns.conj() @ others)  # (drops, candidates, K - 1)

    their_gain = power(others).sum(1, keepdims=True)
    among_them = row_energy(_overlaps(others))
    their_interference = among_them[:, None] + crosstalk
    their_rates = matched_filter_rates(their_gain, their_interference)

    own_gain = row_energy(columns)
    own_rate = matched_filter_rates(own_gain, crosstalk.sum(-1))
    return their_rates.sum(-1) + own_rate


def _improve_beams(H: Array, beams: Array) -> Array:
    """Move each RF chain in turn to its best beam, in place. H is (drops, N, K)."""
    drops = np.arange(len(H))
    for chain in range(beams.shape[1]):
        current = beams[:, chain]
        others = np.delete(beams, chain, axis=1)
        rates = rates_with_each_beam(take_rows(H, others), H)
        rates[drops, current] += _TIE
        np.put_along_axis(rates, others, -np.inf, axis=1)
        beams[:, chain] = rates.argmax(-1)
    return beams


def _improve_phases(chosen: Array, phases: Array) -> Array:
    """Give each antenna in turn the best of `_TURNS`, in place. `chosen` is (drops, K, L, M)."""
    D = effective(chosen, phases)
    changes = (_TURNS - 1)[:, None]
    for user, antenna in np.ndindex(phases.shape[1:]):
        channel = chosen[:, user]  # (drops, L, M)
        phase = phases[:, user, antenna]
        part = channel[..., antenna] * phase[:, None]  # this antenna's, of the user's column
        columns = D[:, None, :, user] + changes * part[:, None]
        rates = rates_with_each_column(D, user, columns)
        best = first_best(rates, absolute=_TIE)
        phases[:, user, antenna] = phase * _TURNS[best]
        D[:, :, user] = apply(channel, phases[:, user])
    return phases


def mrc_ao(
    channels: Array,
    rf_chains: int,
    rngs: Generators,
    *,
    max_rounds: int = 30,
) -> Design:
    """The paper's baseline MRC-AO: improve beams and phases in turn, for the MRC sum rate.

    It starts from SO's design. The paper only describes it, so this is our reconstruction.

    Parameters
    ----------
    channels
        Normalised channels, (drops, K, N, M). `solve` supplies this and the next two.
    rf_chains
        L, the number of beams to choose.
    rngs
        A random generator for each drop.
    max_rounds
        The most rounds, each of which moves every RF chain and then turns every antenna.

    Returns
    -------
    Design
        `converged` says that a round added at most 0.1% to the MRC sum rate, and `iterations`
        counts the rounds.

    References
    ----------
    C. Ouyang, H. Xu, X. Zang and H. Yang, "Lens antenna arrays-assisted mmWave MU-MIMO uplink
    transmission", manuscript, Section V.

    Z. Cheng, Z. Wei, C. Ouyang and H. Yang, "Joint RF precoding and beam selection design for
    uplink mmWave beamspace MIMO systems", IEEE Commun. Lett. 26(8), 2022, is probably its source.
    We saw only its listing.
    """
    drops, K, N, M = channels.shape
    L = rf_chains
    max_rounds = whole("max_rounds", max_rounds, most=limits.MAX_ITERATIONS)
    first = so(channels, L, rngs)
    beams = first.beams
    phases = first.phases
    D = received(channels, beams, phases)
    rate = mrc_rates(D).sum(-1)  # of the running drops
    rounds = np.zeros(drops, int)
    running = np.arange(drops)
    for _ in range(max_rounds):
        active = channels[running]
        old_phases = phases[running]
        H = effective(active, old_phases)
        new_beams = _improve_beams(H, beams[running])
        chosen = take_beams(active, new_beams)
        new_phases = _improve_phases(chosen, old_phases)
        beams[running] = new_beams
        phases[running] = new_phases
        rounds[running] += 1

        D = effective(chosen, new_phases)
        new_rate = mrc_rates(D).sum(-1)
        goes_on = new_rate - rate > _TOLERANCE * rate
        running = running[goes_on]
        rate = new_rate[goes_on]
        if not running.size:
            break

    converged = np.ones(drops, bool)
    converged[running] = False
    per_chain = K**2 * (N + L + M * (K + len(_TURNS)))
    round_work = K * N * M + L * per_chain
    work = first.work + rounds * round_work
    return Design(beams, phases, converged, rounds, work)
