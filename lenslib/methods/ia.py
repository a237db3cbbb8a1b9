"""The interference-aware baseline: random phases, beams chosen for zero forcing."""

import numpy as np

from lenslib.arrays import Array, Generators, gram_plus_identity, power
from lenslib.randomness import random_phases
from lenslib.rates import effective
from lenslib.solution import Design


def interference_aware(effective: Array, rf_chains: int) -> Array:
    """Choose (drops, L) beams of effective channels (drops, N, K).

    A user whose strongest beam no one shares keeps it (the strongest such beams, if there are
    more than L). Then beams are added one at a time to make tr B least, B = (I + H_SᴴH_S)⁻¹;
    row h lowers that trace by ‖hB‖² / (1 + hBhᴴ).
    """
    drops = np.arange(len(effective))
    gains = power(effective)
    is_strongest = np.arange(gains.shape[1])[:, None] == gains.argmax(1)[:, None, :]
    claims = gains * is_strongest
    reserved = np.where((claims > 0).sum(-1) == 1, claims.sum(-1), 0.0)
    taken = np.zeros(reserved.shape, bool)
    for _ in range(rf_chains):
        filtered = effective @ np.linalg.inv(gram_plus_identity(effective * taken[..., None]))
        novelty = (filtered.conj() * effective).real.sum(-1).clip(min=0)
        saving = np.where(taken, -1.0, power(filtered).sum(-1) / (1 + novelty))
        waiting = reserved * ~taken
        taken[drops, np.where(waiting.any(-1), waiting.argmax(-1), saving.argmax(-1))] = True
    return np.nonzero(taken)[1].reshape(-1, rf_chains)


def ia(channels: Array, rf_chains: int, rngs: Generators) -> Design:
    """Random phases with `interference_aware` selection."""
    _, K, N, M = channels.shape
    phases = random_phases(rngs, K, M)
    work = K * N * M + rf_chains * (2 * N * K**2 + K**3)
    return Design(interference_aware(effective(channels, phases), rf_chains), phases, work=work)
