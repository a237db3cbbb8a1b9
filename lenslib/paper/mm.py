"""Majorisation-minimisation for quadratics over unit-modulus vectors (Algorithm 1).

A is Hermitian, (..., M, M). The vectors b and φ are (..., M), and the curvature λ is (...).
"""

import numpy as np

from lenslib.core.arrays import Array, apply, energy, unit


def objective(A: Array, b: Array, phases: Array) -> Array:
    """Return φᴴAφ - 2 Re φᴴb, the objective of problem P₆ in Step 5."""
    residual = apply(A, phases) - 2 * b
    return np.vecdot(phases, residual).real


def surrogate(A: Array, b: Array, phases: Array, anchor: Array, curvature: Array) -> Array:
    """Return Algorithm 1's surrogate at the anchor φ₀: the objective + (φ - φ₀)ᴴ(λI - A)(φ - φ₀).

    If the curvature λ is at least A's largest eigenvalue, this lies above the objective and
    touches it at φ₀. On unit-modulus vectors it is linear in φ.
    """
    move = phases - anchor
    shifted = _shifted(A, curvature)
    excess = np.vecdot(move, apply(shifted, move)).real
    return objective(A, b, phases) + excess


def largest_eigenvalue(A: Array) -> Array:
    """Return the least valid curvature of each matrix, which is the one that Step 5 takes."""
    eigenvalues = np.linalg.eigvalsh(A)  # ascending
    return eigenvalues[..., -1]


def frobenius_norm(A: Array) -> Array:
    """Return a valid curvature that needs no eigenvalues, and is tight when A is near rank one.

    It is the root of the sum of the squared eigenvalues, and so at least the largest.
    """
    return np.sqrt(energy(A))


def descend(A: Array, b: Array, phases: Array, curvature: Array, steps: int = 1) -> Array:
    """Algorithm 1: minimise the surrogate `steps` times, by φ ← exp(j arg((λI - A)φ + b))."""
    shifted = _shifted(A, curvature)
    for _ in range(steps):
        direction = apply(shifted, phases) + b
        phases = unit(direction)
    return phases


def _shifted(A: Array, curvature: Array) -> Array:
    """Return λI - A."""
    identity = np.eye(A.shape[-1])
    return np.multiply.outer(curvature, identity) - A
