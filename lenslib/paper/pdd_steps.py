r"""Steps 1 to 5 of the paper's Section III-B. Each minimises one augmented Lagrangian in one block.

.. math:: \mathcal L = \operatorname{tr}(WE) - \ln\det W + f_2(s, \bar s)/(2\rho)

Shapes, after the leading drops axis: H and the receiver V (N, K), the weight W (K, K), the
selection s and its copy s̄ (N,). D = diag(s) H. The noise power is 1. The paper calls V and W
Uₕ and Wₕ, and the `errata` chapter lists where we correct its formulas.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lenslib.core.arrays import Array, adjoint, gram_plus_identity, indicator, largest
from lenslib.paper import mm


class Multipliers(NamedTuple):
    """The penalty ρ (drops, 1) and the duals of the three constraints."""

    rho: Array
    xi: Array  # Σs = L, (drops, 1)
    mu: Array  # s = s̄, (drops, N)
    lam: Array  # s(1 - s̄) = 0, (drops, N)

    @classmethod
    def initial(cls, s: Array, rho: Array | float) -> "Multipliers":
        """Return zero duals for a selection of this shape."""
        column = (len(s), 1)
        return cls(
            rho=np.full(column, rho),
            xi=np.zeros(column),
            mu=0 * s,
            lam=0 * s,
        )

    @property
    def by_constraint(self) -> tuple[Array, Array, Array]:
        """The duals ξ, μ and λ, in the order of `residuals`."""
        return self.xi, self.mu, self.lam

    def of_drops(self, drops: Array) -> "Multipliers":
        """Return those of some drops, given by indices or by a mask."""
        return Multipliers(*(part[drops] for part in self))


def residuals(s: Array, s_bar: Array, rf_chains: int) -> tuple[Array, Array, Array]:
    """Return the residuals Σs - L, s - s̄ and s(1 - s̄), which all vanish just when s picks L beams.

    These are the three constraints that the paper's problem P₅ moves into its objective.
    """
    count = s.sum(-1, keepdims=True) - rf_chains  # (drops, 1)
    copy = s - s_bar
    product = s * (1 - s_bar)
    return count, copy, product


def shifted_residuals(s: Array, s_bar: Array, duals: Multipliers, rf_chains: int) -> list[Array]:
    """Return each of `residuals` plus ρ times its dual. The sum of their squares is P₅'s f₂."""
    plain = residuals(s, s_bar, rf_chains)
    pairs = zip(plain, duals.by_constraint, strict=True)
    return [residual + duals.rho * dual for residual, dual in pairs]


def penalty_term(shifted: list[Array], rho: Array) -> Array:
    """Return P₅'s term f₂/(2ρ), (drops,), from the `shifted_residuals`."""
    joined = np.concatenate(shifted, axis=-1)  # (drops, 2N + 1)
    f2 = np.vecdot(joined, joined)
    return f2 / (2 * rho[..., 0])


def violation(s: Array, s_bar: Array, rf_chains: int) -> Array:
    """Return Algorithm 2's constraint violation h, the largest residual in magnitude, (drops,)."""
    parts = residuals(s, s_bar, rf_chains)
    joined = np.concatenate(parts, axis=-1)  # (drops, 2N + 1)
    return np.abs(joined).max(-1)


def mse_matrix(D: Array, V: Array) -> Array:
    """Return the error covariance of Section III-A, E = (VᴴD - I)(VᴴD - I)ᴴ + VᴴV, (K, K)."""
    users = D.shape[-1]
    filters = adjoint(V)
    error = filters @ D - np.eye(users)
    distortion = error @ adjoint(error)
    noise = filters @ V
    return distortion + noise


def weighted_mse(D: Array, V: Array, W: Array) -> Array:
    """Return Section III-A's tr(WE) - ln det W. Its least over V and W is K - ln det(I + DᴴD)."""
    E = mse_matrix(D, V)
    trace = np.einsum("...jk,...kj->...", W, E).real
    _, log_det = np.linalg.slogdet(W)
    return trace - log_det


def lagrangian(
    H: Array,
    V: Array,
    W: Array,
    s: Array,
    s_bar: Array,
    duals: Multipliers,
    rf_chains: int,
) -> Array:
    """Return the augmented Lagrangian, the objective of problem P₅: (drops,), in nats."""
    D = s[..., None] * H
    shifted = shifted_residuals(s, s_bar, duals, rf_chains)
    penalty = penalty_term(shifted, duals.rho)
    return weighted_mse(D, V, W) + penalty


def weight_step(D: Array, V: Array) -> Array:
    """Step 1: W = E⁻¹."""
    E = mse_matrix(D, V)
    return np.linalg.inv(E)


def receiver_step(D: Array) -> Array:
    """Step 2: V = (I + DDᴴ)⁻¹D = D(I + DᴴD)⁻¹, which inverts a K by K matrix only."""
    V, _ = receiver_and_weight_step(D)
    return V


def receiver_and_weight_step(D: Array) -> tuple[Array, Array]:
    """Steps 1 and 2 as one block: W = I + DᴴD and V = DW⁻¹ minimise over both at once."""
    W = gram_plus_identity(D)
    V = D @ np.linalg.inv(W)
    return V, W


def _copy_quadratic(s: Array, duals: Multipliers) -> tuple[Array, Array]:
    """Return Step 3's a and b, each (N,), such that f₂ = Σ (a s̄² - 2b s̄) + constant."""
    rho, _, mu, lam = duals
    square = s**2
    a = 1 + square
    b = s + square + rho * (mu + s * lam)
    return a, b


def relaxed_copy_step(s: Array, duals: Multipliers) -> Array:
    """Step 3 over s̄ in [0, 1]: b/a, clipped."""
    a, b = _copy_quadratic(s, duals)
    return np.clip(b / a, 0, 1)


def binary_copy_step(s: Array, duals: Multipliers, rf_chains: int) -> Array:
    """Step 3 over binary s̄ with Σs̄ = L, a remedy of the `stalls` chapter."""
    a, b = _copy_quadratic(s, duals)
    saving = 2 * b - a  # how much f₂ falls if s̄ₙ is 1 and not 0
    beams = largest(saving, rf_chains)
    return indicator(beams, s.shape[-1])


def copy_step(s: Array, duals: Multipliers, rf_chains: int, binary: bool) -> Array:
    """Step 3, in its binary or its relaxed form."""
    if binary:
        return binary_copy_step(s, duals, rf_chains)
    return relaxed_copy_step(s, duals)


def selection_step(
    H: Array,
    V: Array,
    W: Array,
    s_bar: Array,
    duals: Multipliers,
    rf_chains: int,
) -> Array:
    """Step 4: minimise sᵀGs - sᵀg over real s, by solving Gs = g/2.

    G = Re (VWVᴴ) ⊙ (HHᴴ)ᵀ + (11ᵀ + I + diag(1 - s̄)²)/(2ρ), and
    g = 2q + (L + s̄)/ρ - ξ - μ - (1 - s̄) ⊙ λ, where q is the diagonal of Re VWHᴴ.
    """
    rho, xi, mu, lam = duals
    weighted = V @ W  # (N, K)
    H_conj = H.conj()
    unchosen = 1 - s_bar
    twice_rho = 2 * rho

    # G is the largest array of a pass, so it is built in place.
    product = weighted @ adjoint(V)  # (N, N)
    product *= H_conj @ H.mT
    G = product.real
    G += 1 / twice_rho[..., None]
    diagonal = np.einsum("...nn->...n", G)  # a view into G
    diagonal += (1 + unchosen**2) / twice_rho

    q = np.einsum("...nk,...nk->...n", weighted, H_conj).real
    from_penalty = (rf_chains + s_bar) / rho
    g = 2 * q + from_penalty - xi - mu - unchosen * lam
    column = np.linalg.solve(G, g[..., None] / 2)
    return column[..., 0]


def phase_quadratic(channels: Array, s: Array, V: Array, W: Array) -> tuple[Array, Array]:
    """Return each user's block of Step 5's problem P₆: Aₖ = TₖᴴWTₖ and bₖ = TₖᴴW[:, k].

    Tₖ = Vᴴ diag(s) Cₖ. The result is A (K, M, M) and b (K, M).
    """
    filters = adjoint(s[..., None] * V)  # (K, N)
    T = filters[:, None] @ channels  # (K, K, M)
    weighted = adjoint(T) @ W[:, None]  # (K, M, K)
    A = weighted @ T
    b = np.einsum("dkmk->dkm", weighted)
    return A, b


def phase_step(
    channels: Array,
    s: Array,
    V: Array,
    W: Array,
    phases: Array,
    steps: int,
    curvature: Callable[[Array], Array] = mm.largest_eigenvalue,
) -> Array:
    """Step 5: lower each φₖᴴAₖφₖ - 2 Re φₖᴴbₖ by Algorithm 1, with a curvature for each user."""
    A, b = phase_quadratic(channels, s, V, W)
    return mm.descend(A, b, phases, curvature(A), steps)


def outer_step(
    s: Array,
    s_bar: Array,
    duals: Multipliers,
    rf_chains: int,
    on_track: Array,
    shrink: float,
) -> Multipliers:
    """Algorithm 2, lines 7 to 11: move the duals by residual/ρ if `on_track`, or else shrink ρ."""
    rho, xi, mu, lam = duals
    count, copy, product = residuals(s, s_bar, rf_chains)
    moves = on_track[:, None]  # (drops, 1)
    return Multipliers(
        rho=rho * np.where(moves, 1, shrink),
        xi=xi + moves * count / rho,
        mu=mu + moves * copy / rho,
        lam=lam + moves * product / rho,
    )
