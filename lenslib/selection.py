"""Beam selection for fixed phases. Effective channels are (drops, N, K), a row per beam."""

import numpy as np

from lenslib.arrays import Array, adjoint, apply, power, take_rows
from lenslib.rates import triangle


def absorb(residual: Array, row: Array) -> Array:
    """Update F = H B^½ when the beam with residual `row` (drops, K) joins the selection.

    B = (I + H_SᴴH_S)⁻¹ changes by rank one. Updating its square root keeps every gain
    hBhᴴ = ‖f‖² non-negative, however high the SNR.
    """
    root = np.sqrt(1 + power(row).sum(-1, keepdims=True))
    along = apply(residual, row.conj()) / (root * (root + 1))
    return residual - along[..., None] * row[..., None, :]


def greedy(effective: Array, rf_chains: int, preferred: Array | None = None) -> Array:
    """Add, L times, the beam that raises log det(I + H_SᴴH_S) most: the row of largest hBhᴴ.

    Returns the beams in the order chosen, (drops, L). Costs O(LNK) a drop. Beams marked in
    `preferred` (drops, N) go before all others.
    """
    drops = np.arange(len(effective))
    beams = np.empty((len(effective), rf_chains), int)
    residual = effective
    for chain in range(rf_chains):
        gains = power(residual).sum(-1)
        if preferred is not None:
            gains += preferred * (1 + gains.max(-1, keepdims=True))
        np.put_along_axis(gains, beams[:, :chain], -1.0, axis=1)
        beams[:, chain] = gains.argmax(-1)
        residual = absorb(residual, residual[drops, beams[:, chain]])
    return beams


def swap_factors(effective: Array, beams: Array) -> Array:
    """Return what trading chosen beam l for beam n multiplies the determinant by, (drops, N, L).

    With dₙ = hₙBhₙᴴ, the factor is (1 + dₙ)(1 - dₗ) + |hₙBhₗᴴ|². It is 0 for a chosen n.
    """
    chosen = take_rows(effective, beams)
    # Through the triangle, and not its square, 1 - dₗ ≈ 1/SNR keeps its leading digits.
    whitened = effective @ np.linalg.inv(triangle(chosen))
    novelty = power(whitened).sum(-1)
    overlap = power(whitened @ adjoint(take_rows(whitened, beams)))
    spare = 1 - np.take_along_axis(novelty, beams, axis=1)
    factors = (1 + novelty)[..., None] * spare[:, None] + overlap
    np.put_along_axis(factors, beams[..., None], 0.0, axis=1)
    return factors


def best_swap(effective: Array, beams: Array) -> tuple[Array, Array]:
    """Make the one swap that helps most, if any does. Returns the beams, and where they changed."""
    factors = swap_factors(effective, beams).reshape(len(beams), -1)
    beam, chain = np.divmod(factors.argmax(-1), beams.shape[1])
    helps = factors.max(-1) > 1 + 1e-4
    swapped = beams.copy()
    swapped[helps, chain[helps]] = beam[helps]
    return swapped, helps
