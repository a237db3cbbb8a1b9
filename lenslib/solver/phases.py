"""Phases for fixed beams: each user's best reply to the others, on the true sum rate.

User k multiplies the determinant by 1 + dₖᴴZₖ⁻¹dₖ, as the book's `beyond` chapter shows on the way
to its equation (climb-phases). That is 1 + φᴴQφ, which these functions raise, also on a grid.
"""

import itertools

import numpy as np

from lenslib.core._batches import first_best
from lenslib.core.arrays import Array, adjoint, apply, as_band, gram_plus_identity, power, unit
from lenslib.model.rates import effective

ENUMERATED_BITS = 9  # a user's grid is searched in full up to 2⁹ distinct patterns
SWEEPS = 2
_FRACTIONS = np.array([1, 0.5, 0.25, 0.0625, 0])  # of a step on a band
_TIE = 1e-10  # relative


def quantise(phases: Array, bits: int | None) -> Array:
    """Round to the nearest of the 2^bits phases exp(j2πi/2^bits); None leaves them continuous."""
    if bits is None:
        return unit(phases)
    step = 2 * np.pi / 2**bits
    nearest = np.round(np.angle(phases) / step)
    return np.exp(1j * step * nearest)


def user_quadratic(own: Array, others: Array) -> Array:
    """Return Q = Cᴴ(I + DDᴴ)⁻¹C, so that the user adds log₂(1 + φᴴQφ) to the others' rate.

    `own` is the user's C on the chosen beams (…, L, M); `others` is D (…, L, K - 1).
    Q is formed as the residual of a ridge regression of C on D: a K by K solve, and no
    difference of large numbers.
    """
    gram = gram_plus_identity(others)
    overlap = adjoint(others) @ own
    fit = np.linalg.solve(gram, overlap)
    unexplained = own - others @ fit
    residual = np.concatenate([unexplained, fit], axis=-2)
    return adjoint(residual) @ residual


def enumerates(ut_antennas: int, bits: int | None) -> bool:
    """Say whether `maximise_quadratic` tries the whole grid."""
    return bits is not None and bits * (ut_antennas - 1) <= ENUMERATED_BITS


def maximise_quadratic(
    Q: Array,
    phases: Array,
    bits: int | None = None,
) -> Array:
    """Raise φᴴQφ from these phases (drops, M).

    With the others fixed, phase m is best at the argument of Σ Q[m, i] φ[i] over i ≠ m, or at
    the grid point nearest to it. A small grid is searched in full instead.
    """
    *_, M = phases.shape
    if bits is not None and enumerates(M, bits):
        return _best_on_grid(Q, bits)
    phases = phases.copy()
    coupling = Q * (1 - np.eye(M))
    for antenna in list(range(M)) * SWEEPS:
        row = coupling[:, antenna]
        pull = np.einsum("dm,dm->d", row, phases)
        turned = quantise(pull, bits)
        is_pulled = power(pull) > 0
        phases[is_pulled, antenna] = turned[is_pulled]
    return phases


def _best_on_grid(Q: Array, bits: int) -> Array:
    """Return the grid's phases of largest φᴴQφ. The first is 1, as a common turn does nothing."""
    *_, M = Q.shape
    levels = 2**bits
    choices = [range(levels)] * (M - 1)
    patterns = itertools.product([0], *choices)
    digits = np.array(list(patterns))
    grid = np.exp(2j * np.pi * digits / levels)  # (patterns, M)
    values = _quadratic_form(Q, grid)
    return grid[first_best(values, relative=_TIE)]


def _quadratic_form(Q: Array, rows: Array) -> Array:
    """Return φᴴQφ for each row φ of `rows` (…, count, M)."""
    return np.vecdot(rows, rows @ Q.mT).real


def raise_band_rate(Q: Array, phases: Array, bits: int | None = None) -> Array:
    """Raise the mean of ln(1 + φᴴQφ) over the subcarriers of Q, (drops, F, M, M).

    Its tangent is one quadratic, which weighs each Q by 1/(1 + φᴴQφ). The tangent can overshoot,
    so the best of a few fractions of its step is taken, no step at all included.
    """

    def factors(trials: Array) -> Array:
        """Return 1 + φᴴQφ, (drops, F, count), for trials (drops, count, M)."""
        values = _quadratic_form(Q, trials[:, None])
        return 1 + values.clip(min=0)

    start = phases[:, None]
    weighted = Q / factors(start)[..., None]
    target = maximise_quadratic(weighted.mean(1), phases, bits)
    step = np.angle(target * phases.conj())  # (drops, M)
    angles = _FRACTIONS[:, None] * step[:, None]  # (drops, fractions, M)
    turns = np.exp(1j * angles)
    trials = quantise(start * turns, bits)
    rates = np.log(factors(trials)).sum(1)
    drops = np.arange(len(Q))
    return trials[drops, rates.argmax(-1)]


def best_replies(
    chosen: Array,
    phases: Array,
    bits: int | None = None,
) -> Array:
    """Let each user in turn improve its phases; `chosen` is (drops, [F,] K, L, M)."""
    _, K, _ = phases.shape
    reply = raise_band_rate if chosen.ndim == 5 else maximise_quadratic
    phases = phases.copy()
    D = effective(chosen, phases)
    for user in range(K):
        own = chosen[..., user, :, :]
        others = np.delete(D, user, axis=-1)
        Q = user_quadratic(own, others)
        replied = reply(Q, phases[:, user], bits)
        phases[:, user] = replied
        column = apply(as_band(own, 3), replied[:, None])
        as_band(D, 3)[..., user] = column
    return phases
