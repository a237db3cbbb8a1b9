r"""PDD's inner problem, solved to convergence by minimising its Lagrangian directly.

Steps 1 to 3 have closed forms. Putting them into the Lagrangian of `pdd_steps` leaves

.. math:: F(s, \theta) = K - \ln\det(I + D^H D) + f_2(s, \bar s(s))/(2\rho)

with φ = exp(jθ). Its slopes vanish at the fixed points of the five steps, and a quasi-Newton
method finds one in tens of evaluations, where the steps take thousands of passes. The `stalls`
chapter derives this, under "Converging the inner loop".
"""

from typing import NamedTuple

import numpy as np

from lenslib.core.arrays import Array, apply
from lenslib.model.rates import effective
from lenslib.paper import pdd_steps as steps
from lenslib.paper import quasi_newton

MAX_EVALUATIONS = 1000  # of one inner problem


class Descent(NamedTuple):
    """Where each drop's descent on F ended."""

    s: Array
    phases: Array
    evaluations: Array  # of F
    is_stationary: Array  # whether its slopes met the tolerance


def reduced_lagrangian(
    channels: Array,
    s: Array,
    phases: Array,
    duals: steps.Multipliers,
    rf_chains: int,
    binary: bool = False,
) -> tuple[Array, Array, Array]:
    """Return F (drops,) in nats, and its slopes in s (drops, N) and in θ (drops, K, M).

    V, W and s̄ are minimisers, so their own movement adds nothing to the slopes.
    """
    users = channels.shape[1]
    H = effective(channels, phases)
    gains = s[..., None]
    V, W = steps.receiver_and_weight_step(gains * H)
    s_bar = steps.copy_step(s, duals, rf_chains, binary)
    shifted = steps.shifted_residuals(s, s_bar, duals, rf_chains)
    _, rate = np.linalg.slogdet(W)
    penalty = steps.penalty_term(shifted, duals.rho)
    value = users - rate + penalty

    V_conj = V.conj()
    count, copy, product = shifted
    penalty_slope = (count + copy + product * (1 - s_bar)) / duals.rho
    rate_slope = 2 * np.einsum("dnk,dnk->dn", V_conj, H).real
    s_slope = penalty_slope - rate_slope

    filters = (gains * V_conj).mT  # row k is vₖᴴ diag(s), (drops, K, N)
    heard = apply(channels.mT, filters)  # vₖᴴ diag(s) Cₖ, (drops, K, M)
    by_antenna = phases * heard
    angle_slope = 2 * by_antenna.imag
    return value, s_slope, angle_slope


def converge(
    channels: Array,
    s: Array,
    phases: Array,
    duals: steps.Multipliers,
    rf_chains: int,
    tolerance: float,
    binary: bool = False,
) -> Descent:
    """Algorithm 2, lines 3 to 5: lower F until none of its slopes exceeds `tolerance`."""
    _, K, N, M = channels.shape

    # L-BFGS sees a drop as one row: s, and then the K × M angles.
    def pack(in_s: Array, in_angles: Array) -> Array:
        flat = in_angles.reshape(-1, K * M)
        return np.hstack([in_s, flat])

    def unpack(points: Array) -> tuple[Array, Array]:
        angles = points[:, N:]
        flat = np.exp(1j * angles)
        return points[:, :N], flat.reshape(-1, K, M)

    def objective(rows: Array, points: Array) -> tuple[Array, Array]:
        s, phases = unpack(points)
        own_duals = duals.of_drops(rows)
        value, s_slope, angle_slope = reduced_lagrangian(
            channels[rows], s, phases, own_duals, rf_chains, binary
        )
        return value, pack(s_slope, angle_slope)

    def precondition(rows: Array, slopes: Array) -> Array:
        # Divide by F's curvature, which is about I + (I + 11ᵀ)/ρ in s, and 2/M in each angle.
        rho = duals.rho[rows]
        s_slope = slopes[:, :N]
        angle_slope = slopes[:, N:]
        diagonal = 1 + rho
        common = s_slope.sum(-1, keepdims=True) / (diagonal + N)
        s_move = (s_slope - common) * (rho / diagonal)
        angle_move = angle_slope * (M / 2)
        return pack(s_move, angle_move)

    start = pack(s, np.angle(phases))
    points, evaluations, is_stationary = quasi_newton.minimise(
        objective, precondition, start, tolerance, MAX_EVALUATIONS
    )
    s, phases = unpack(points)
    return Descent(s, phases, evaluations, is_stationary)


def evaluation_work(shape: tuple[int, ...]) -> float:
    """Complex multiply-adds of one evaluation of F and one move; a real one counts a quarter."""
    _, K, N, M = shape
    products = 2 * N * K * (K + M + 1)
    factorisations = 4 * K**3 / 3
    move = quasi_newton.MEMORY * (N + K * M)
    return products + factorisations + move
