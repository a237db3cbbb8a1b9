"""Rates in bit/s/Hz under three receivers, for noise-normalised channels."""

from collections.abc import Callable

import numpy as np

from lenslib.arrays import Array, adjoint, apply, power, take_beams


def effective(channels: Array, phases: Array) -> Array:
    r"""Return the matrix whose column k is :math:`C_k\phi_k`: (drops, K, N, M) to (drops, N, K)."""
    return np.ascontiguousarray(apply(channels, phases).swapaxes(-1, -2))


def received(channels: Array, beams: Array, phases: Array) -> Array:
    """Return the effective channel on the chosen beams, (drops, L, K)."""
    return effective(take_beams(channels, beams), phases)


def triangle(rows: Array) -> Array:
    """Upper triangular R with RᴴR = I + DᴴD. QR keeps the digits that forming DᴴD would lose."""
    users = rows.shape[-1]
    identity = np.broadcast_to(np.eye(users), (*rows.shape[:-2], users, users))
    return np.asarray(np.linalg.qr(np.concatenate([rows, identity], axis=-2), mode="r"))


def sic_rates(rows: Array) -> Array:
    """Per-user rates under MMSE-SIC for D of shape (..., L, K), decoding user 0 first.

    They add up to log₂ det(I + DᴴD) in any order.
    """
    diagonal = np.diagonal(triangle(rows[..., ::-1]), axis1=-2, axis2=-1)
    return np.log2(power(diagonal[..., ::-1]).clip(min=1))


def mmse_rates(rows: Array) -> Array:
    """Per-user rates under the linear MMSE receiver, -log₂ [(I + DᴴD)⁻¹]ₖₖ."""
    return np.log2((1 / power(np.linalg.inv(triangle(rows))).sum(-1)).clip(min=1))


def mrc_rates(rows: Array) -> Array:
    """Per-user rates under maximum ratio combining: SINR = ‖dₖ‖⁴ / (Σⱼ |dₖᴴdⱼ|² + ‖dₖ‖²), j ≠ k."""
    crosstalk = power(adjoint(rows) @ rows) * (1 - np.eye(rows.shape[-1]))
    return matched_filter_rates(power(rows).sum(-2), crosstalk.sum(-1))


def matched_filter_rates(gain: Array, interference: Array) -> Array:
    """Return log₂(1 + gain² / (interference + gain)), which is 0 where there is no gain."""
    return np.log2(1 + gain**2 / (interference + gain).clip(min=1e-300))


def capacity(rows: Array) -> Array:
    """Return the sum rate under MMSE-SIC, log₂ det(I + DᴴD), for D of shape (..., L, K)."""
    return sic_rates(rows).sum(-1)


RECEIVERS: dict[str, Callable[[Array], Array]] = {
    "mmse-sic": sic_rates,
    "mmse": mmse_rates,
    "mrc": mrc_rates,
}
