"""Beam selection for fixed phases.

Effective channels are (drops, [F,] N, K), a row per beam. Each rule returns (drops, L) beams, and
on a band judges a beam by its mean score over the subcarriers.

hₙ is beam n's row, H_S holds the rows of the chosen beams, and B = (I + H_SᴴH_S)⁻¹. `greedy` is the
paper's rule, and the `baselines` chapter derives the others, under "Six rules".
"""

import numpy as np

from lenslib.core._batches import best_entry, marked
from lenslib.core.arrays import (
    Array,
    as_band,
    band_mean,
    gram_plus_identity,
    largest,
    power,
    row_energy,
    take_rows,
)
from lenslib.model.rates import triangle
from lenslib.selection.trades import trade_factors

_TINY = 1e-300  # stands in for the energy of a silent user
_ROUNDING = 1e-16  # the least that 1 - hBhᴴ can be told from 0
_LEAST_SWAP_GAIN = 1e-4  # relative, in the determinant


def _gains(effective: Array) -> Array:
    """Return |Hₙₖ|², averaged over any subcarriers, (drops, N, K)."""
    return band_mean(power(effective), 3)


def summed_shares(gains: Array) -> Array:
    """Sum over the users each beam's share of their energy: gains (drops, N, K) to (drops, N)."""
    totals = gains.sum(1, keepdims=True)
    shares = gains / totals.clip(min=_TINY)
    return shares.sum(-1)


def strongest(effective: Array, rf_chains: int) -> Array:
    """Take the L beams of most energy, Σₖ|Hₙₖ|²."""
    energy = _gains(effective).sum(-1)
    return largest(energy, rf_chains)


def magnitude(effective: Array, rf_chains: int) -> Array:
    """Take the L beams that hold the largest shares of the users' energy, Σₖ|Hₙₖ|²/‖column k‖²."""
    shares = summed_shares(_gains(effective))
    return largest(shares, rf_chains)


def absorb(residual: Array, row: Array, sign: int = 1) -> Array:
    """Update F = H B^½ when the beam with residual `row` (…, K) joins, or with sign -1 leaves.

    B changes by rank one, as in Section IV. Updating its square root keeps every gain hBhᴴ = ‖f‖²
    non-negative, however high the SNR. With r = √(1 ± ‖f‖²), F gains ∓ F fᴴf / (r(r + 1)).
    """
    gain = row_energy(row)[..., None]
    growth = 1 + sign * gain  # of det(I + H_SᴴH_S)
    root = np.sqrt(growth.clip(min=_ROUNDING))
    divisor = -sign * root * (root + 1)
    direction = row.conj() / divisor
    along = residual @ direction[..., None]  # (…, N, 1)
    updated = along @ row[..., None, :]
    updated += residual
    return updated


def greedy(effective: Array, rf_chains: int, preferred: Array | None = None) -> Array:
    """Section IV: add, L times, the beam that raises log det(I + H_SᴴH_S) most, by log(1 + hBhᴴ).

    Returns the beams in the order chosen. Costs O(LNK) a drop. Beams marked in `preferred`
    (drops, N) go before all others.
    """
    count = len(effective)
    drops = np.arange(count)
    beams = np.empty((count, rf_chains), int)
    residual = effective
    for chain in range(rf_chains):
        novelty = row_energy(residual)  # hBhᴴ
        gains = band_mean(np.log1p(novelty), 2)  # (drops, N)
        if preferred is not None:
            bonus = 1 + gains.max(-1, keepdims=True)
            gains += preferred * bonus
        taken = beams[:, :chain]
        np.put_along_axis(gains, taken, -1.0, axis=1)
        best = gains.argmax(-1)
        beams[:, chain] = best
        row = residual[drops, ..., best, :]
        residual = absorb(residual, row)
    return beams


def decremental(effective: Array, rf_chains: int) -> Array:
    """From all N beams, delete the one whose loss, -log(1 - hBhᴴ), is least, until L are left."""
    count, *_, N, K = effective.shape
    drops = np.arange(count)
    rows = effective.copy()  # a deleted beam's row is set to zero
    kept = np.ones((count, N), bool)
    for left in range(N, rf_chains, -1):
        # With K beams or fewer every hBhᴴ can be near 1, where the update loses its digits.
        if left == N or left <= K:
            residual = rows @ np.linalg.inv(triangle(rows))
        leverage = row_energy(residual)  # hBhᴴ
        leverage = leverage.clip(max=1 - _ROUNDING)
        losses = band_mean(-np.log1p(-leverage), 2)  # (drops, N)
        losses = np.where(kept, losses, np.inf)
        beam = losses.argmin(-1)
        row = residual[drops, ..., beam, :]
        residual = absorb(residual, row, -1)
        residual[drops, ..., beam, :] = 0
        rows[drops, ..., beam, :] = 0
        kept[drops, beam] = False
    return marked(kept, rf_chains)


def interference_aware(effective: Array, rf_chains: int) -> Array:
    """Section V's IA: a user keeps its strongest beam if no one shares it; others make tr B least.

    If there are more than L unshared beams, the strongest are kept. Row h lowers the trace of B by
    ‖hB‖² / (1 + hBhᴴ).
    """
    gains = _gains(effective)
    count, N, _ = gains.shape
    drops = np.arange(count)
    favourites = gains.argmax(1, keepdims=True)  # each user's strongest beam
    is_favourite = np.arange(N)[:, None] == favourites
    claims = gains * is_favourite  # (drops, N, K)
    claimants = np.count_nonzero(claims, axis=-1)
    unshared = np.where(claimants == 1, claims.sum(-1), 0.0)  # the gains of those not yet taken

    taken = np.zeros((count, N), bool)
    chosen = np.zeros_like(effective)  # H_S, with zeros in the other rows
    for _ in range(rf_chains):
        B = np.linalg.inv(gram_plus_identity(chosen))
        filtered = effective @ B
        novelty = np.vecdot(filtered, effective).real.clip(min=0)  # hBhᴴ
        saving = row_energy(filtered) / (1 + novelty)
        saving = np.where(taken, -1.0, band_mean(saving, 2))
        has_unshared = unshared.any(-1)
        beam = np.where(has_unshared, unshared.argmax(-1), saving.argmax(-1))
        taken[drops, beam] = True
        unshared[drops, beam] = 0
        chosen[drops, ..., beam, :] = effective[drops, ..., beam, :]
    return marked(taken, rf_chains)


def swap_factors(effective: Array, beams: Array) -> Array:
    """Return what trading chosen beam l for beam n multiplies the determinant by, (drops, N, L).

    With dₙ = hₙBhₙᴴ, the factor is (1 + dₙ)(1 - dₗ) + |hₙBhₗᴴ|² (chapter `beyond`). It is 0 for a
    chosen n. On a band it is the geometric mean over the subcarriers.
    """
    # With R from a QR factorisation, RᴴR = B⁻¹, the small 1 - dₗ ≈ 1/SNR keeps its leading digits.
    R = triangle(take_rows(effective, beams))
    whitened = effective @ np.linalg.inv(R)
    return trade_factors(as_band(whitened, 3), beams)


def best_swap(effective: Array, beams: Array) -> tuple[Array, Array]:
    """Make the one swap that helps most, if any does. Returns the beams, and where they changed."""
    factor, (beam, chain) = best_entry(swap_factors(effective, beams))
    helps = factor > 1 + _LEAST_SWAP_GAIN
    swapped = beams.copy()
    swapped[helps, chain[helps]] = beam[helps]
    return swapped, helps
