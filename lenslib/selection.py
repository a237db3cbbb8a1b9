"""Beam selection for fixed phases. Effective channels are (drops, N, K), a row per beam."""

import numpy as np

from lenslib.arrays import Array, apply, power


def absorb(residual: Array, row: Array) -> Array:
    """Update F = H B^½ when the beam with residual `row` (drops, K) joins the selection.

    B = (I + H_SᴴH_S)⁻¹ changes by rank one. Updating its square root keeps every gain
    hBhᴴ = ‖f‖² non-negative, however high the SNR.
    """
    root = np.sqrt(1 + power(row).sum(-1, keepdims=True))
    along = apply(residual, row.conj()) / (root * (root + 1))
    return residual - along[..., None] * row[..., None, :]


def greedy(effective: Array, rf_chains: int) -> Array:
    """Add, L times, the beam that raises log det(I + H_SᴴH_S) most: the row of largest hBhᴴ.

    Returns the beams in the order chosen, (drops, L). Costs O(LNK) a drop.
    """
    drops = np.arange(len(effective))
    beams = np.empty((len(effective), rf_chains), int)
    residual = effective
    for chain in range(rf_chains):
        gains = power(residual).sum(-1)
        np.put_along_axis(gains, beams[:, :chain], -1.0, axis=1)
        beams[:, chain] = gains.argmax(-1)
        residual = absorb(residual, residual[drops, beams[:, chain]])
    return beams
