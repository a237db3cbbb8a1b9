"""A bound on one selection that equals the rate at a local optimum of the phases, in most cases.

The letters and equation numbers are those of the book's page "Proofs of the bounds". Rates are in
nats, and the channels are those of the chosen beams alone, (leaves, F, K, L, M).
"""

from typing import NamedTuple

import numpy as np

from lenslib.core.arrays import Array, adjoint, apply, row_energy
from lenslib.model.rates import effective, triangle_log_det
from lenslib.paper.mm import largest_eigenvalue
from lenslib.solver.bound.quadratic import TINY, ceiling, leading_factors, quadratic_ceiling

_LEAST_SHARE = 1e-12  # of an antenna in p, so that P is invertible where an antenna is silent
_STEPS = 60
_BAND_STEPS = 12
_HEADROOM = 1.005  # uₖ is set this far above the least that would do, as the others' move too


class Regression(NamedTuple):
    """(B.1): each user's Aₖ = [cₖ; eₖpₖᵀ] as E₀Xₖ + Zₖ, where E₀ = [D; I] is the reference's."""

    log_det: Array  # (leaves, F) ln det G, the reference's rate
    root: Array  # (leaves, F, K, K) with root rootᴴ = G⁻¹
    p: Array  # (leaves, F, K, M) shares of the antennas, which add up to 1
    X: Array  # (leaves, F, K, K, M)
    N: Array  # (leaves, F, K, M, M) ZₖᴴZₖ + diag p - ppᵀ, which vanishes on all ones


def patience(subcarriers: int) -> int:
    """Return the steps to spend on a leaf's weights. On a band they cost more, and seldom close."""
    return _STEPS if subcarriers == 1 else _BAND_STEPS


def regress(chosen: Array, phases: Array) -> Regression:
    """Return (B.1), and Nₖ of (B.2), for the reference `phases` (leaves, K, M)."""
    leaves, F, K, L, M = chosen.shape
    c = chosen * phases[:, None, :, None]  # turned, so that the reference's phases are ones
    identity = np.eye(K)

    # E₀ = basis triangle, so G = triangleᴴ triangle and G⁻¹E₀ᴴ = root basisᴴ.
    D = effective(chosen, phases)
    below = np.broadcast_to(identity, (leaves, F, K, K))
    E0 = np.concatenate([D, below], axis=-2)
    basis, triangle = np.linalg.qr(E0)
    root = np.linalg.inv(triangle)

    receivers = root @ adjoint(basis[..., :L, :])  # G⁻¹Dᴴ
    p = _shares(receivers, c)
    p_row = p[..., None, :]
    averages = identity[:, :, None] * p_row  # eₖpₖᵀ
    A = np.concatenate([c, averages], axis=-2)  # (leaves, F, K, L + K, M)

    basis = basis[:, :, None]  # the same for every user
    coordinates = adjoint(basis) @ A
    X = root[:, :, None] @ coordinates
    Z = A - basis @ coordinates
    p_column = p[..., None]
    spread = p_column * (np.eye(M) - p_row)  # diag p - ppᵀ
    N = adjoint(Z) @ Z + spread
    return Regression(triangle_log_det(triangle), root, p, X, N)


def _shares(receivers: Array, c: Array) -> Array:
    """Return p: each antenna's share of what its user's linear receiver hears, (…, K, M)."""
    heard = apply(c.mT, receivers)
    p = np.abs(heard) + TINY
    p /= p.sum(-1, keepdims=True)
    p += _LEAST_SHARE
    p /= p.sum(-1, keepdims=True)
    return p


def good_weights(fit: Regression) -> Array:
    """Look for u (leaves, F, K) with Qₖ ⪯ uₖ diag pₖ, which makes (B.3) the reference's rate.

    Any u > 0 is valid.
    """
    leaves, F, K, _ = fit.p.shape
    others = 1 - np.eye(K)
    p = fit.p
    outer = p[..., None] * p[..., None, :]
    scale = outer**-0.5  # turns Q into P^-½ Q P^-½
    most = 1 / row_energy(fit.root)  # beyond it, U ⪯ G cannot hold
    u = np.ones((leaves, F, K))
    for _ in range(patience(F)):
        without_own = u[:, :, None] * others  # row k leaves out uₖ
        Q = _quadratics(fit, without_own)
        needed = largest_eigenvalue(Q * scale)
        is_too_low = np.minimum(needed, most) > u
        is_short = is_too_low.any((1, 2))  # (leaves,)
        if not is_short.any():
            break
        raised = np.minimum(_HEADROOM * needed, most)
        u[is_short] = raised[is_short].clip(min=1)
    return u


def leaf_bound(fit: Regression, u: Array) -> Array:
    """Return (B.3), ln det G + Σₖ ln max φᴴQₖφ/uₖ, plus the excess of U over G: (leaves,)."""
    leaves, _, K, M = fit.p.shape
    weighted = np.sqrt(u)[..., None] * fit.root
    ratios = np.linalg.eigvalsh(weighted @ adjoint(weighted))  # of U to G
    above_one = ratios.clip(min=1)
    excess = np.log(above_one).sum(-1)
    constant = np.mean(fit.log_det + excess, axis=1)

    quadratics = _quadratics(fit, u[:, :, None])
    each_subcarrier = quadratics / u[..., None, None]
    Q = each_subcarrier.mean(1)  # Qₖ/uₖ, (leaves, K, M, M)
    # (B.4) holds for any ν, so take the lower of two: the reference's, and that of Q's own peak.
    reference = np.ones((leaves, K, M, 1))
    at_reference = ceiling(Q, reference, steps=0).height
    at_peak = quadratic_ceiling(Q, leading_factors(Q))
    factors = np.minimum(at_reference, at_peak)
    return constant + np.log(factors).sum(-1)


def _quadratics(fit: Regression, u: Array) -> Array:
    """Return (B.2), Qₖ = XₖᴴUXₖ + Nₖ, from the u that each user sees, (leaves, F, K or 1, K)."""
    UX = u[..., None] * fit.X
    return adjoint(fit.X) @ UX + fit.N
