"""Small operations on stacks of matrices.

The leading axis is the drop. On a band a subcarrier axis follows it, written [F,] in shapes;
narrowband arrays do not have it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Generators = Sequence[np.random.Generator]


def adjoint(matrices: Array) -> Array:
    """Conjugate transpose of the last two axes."""
    return matrices.conj().mT


def power(values: Array) -> Array:
    """Squared magnitude, entry by entry."""
    return values.real**2 + values.imag**2


def row_energy(rows: Array) -> Array:
    """Squared length along the last axis."""
    parts = np.ascontiguousarray(rows, complex).view(float)
    return np.einsum("...i,...i", parts, parts)


def apply(matrices: Array, vectors: Array) -> Array:
    """Matrix times vector, over all leading axes."""
    return (matrices @ vectors[..., None])[..., 0]


def unit(values: Array) -> Array:
    """Return exp(j arg(values)), taking arg 0 = 0."""
    size = np.abs(values)
    vanishes = size < 1e-290
    return (values + vanishes) * (1 / (size + vanishes))


def gram_plus_identity(matrices: Array) -> Array:
    """Return I + AᴴA."""
    return adjoint(matrices) @ matrices + np.eye(matrices.shape[-1])


def energy(matrices: Array) -> Array:
    """Squared Frobenius norm over the last two axes. Of a user's channel C, it is the SNR."""
    return power(matrices).sum((-1, -2))


def overshoot(channels: Array, level_db: float) -> Array:
    """Return the factor, at least 1, by which each user's energy exceeds a level: (…, K, 1, 1)."""
    level = 10 ** (level_db / 10)
    excess = energy(channels) / level
    return excess.clip(min=1)[..., None, None]


def largest(scores: Array, count: int) -> Array:
    """Indices of the `count` largest scores on the last axis, in index order."""
    best_first = np.argsort(-scores, kind="stable")
    return np.sort(best_first[..., :count])


def indicator(beams: Array, size: int) -> Array:
    """Turn beam indices (drops, L) into the 0/1 vector s, (drops, size)."""
    selection = np.zeros((*beams.shape[:-1], size))
    np.put_along_axis(selection, beams, 1.0, axis=-1)
    return selection


def take_rows(effective: Array, beams: Array) -> Array:
    """Keep the beams (drops, L) on the last axis but one: (drops, …, N, K) to (drops, …, L, K)."""
    drop = np.arange(len(beams))[:, None]
    taken = effective[drop, ..., beams, :]  # NumPy puts the beams second: (drops, L, …, K)
    return np.ascontiguousarray(np.moveaxis(taken, 1, -2))


def take_beams(channels: Array, beams: Array) -> Array:
    """Keep the given beams of user channels: (drops, [F,] K, N, M) to (drops, [F,] K, L, M)."""
    return take_rows(channels, beams)


def as_band(values: Array, axes: int) -> Array:
    """Give a narrowband array, which has this many axes, a band of one subcarrier."""
    return values if values.ndim > axes else values[:, None]


def band_mean(values: Array, axes: int) -> Array:
    """Average over the subcarriers, if `values` has more than the `axes` of the narrowband case."""
    return values.mean(1) if values.ndim > axes else values
