"""Uniform linear arrays and the lens."""

import numpy as np
from numpy.typing import ArrayLike

from lenslib.arrays import Array


def array_response(antennas: int, angles: ArrayLike, spacing_wavelengths: float = 0.5) -> Array:
    r"""Return :math:`a(\psi)_m = e^{-j2\pi (d/\lambda)(m - c)\sin\psi}`, :math:`c = (T-1)/2`.

    `angles` are in radians from broadside. The result has their shape plus an axis of `antennas`.
    """
    offsets = np.arange(antennas) - (antennas - 1) / 2
    return np.exp(-2j * np.pi * spacing_wavelengths * np.sin(angles)[..., None] * offsets)


def lens_matrix(antennas: int) -> Array:
    r"""Return the unitary lens :math:`U_{nm} = e^{j2\pi(n-c)(m-c)/N}/\sqrt N`, (N, N).

    With :math:`c = (N-1)/2`, beam n looks at :math:`\sin\psi = 2(n-c)/N`.
    """
    offsets = np.arange(antennas) - (antennas - 1) / 2
    return np.exp(2j * np.pi * np.outer(offsets, offsets) / antennas) / np.sqrt(antennas)


def to_beamspace(H: Array) -> Array:
    """Return `lens_matrix(N) @ H` for H of shape (..., N, M), by FFT in O(N log N) a column."""
    antennas = H.shape[-2]
    centre = (antennas - 1) / 2
    # (n - c)(m - c) = nm - c(n - c/2) - c(m - c/2): one twist before the FFT and one after.
    twist = np.exp(-2j * np.pi * centre * (np.arange(antennas) - centre / 2) / antennas)[:, None]
    return np.fft.ifft(H * twist, axis=-2, norm="ortho") * twist
