"""From a user's channels and dBm to the one array that methods work on.

That array is the paper's √pₖ U Hₖ of Section III, over the noise and the user's √Mₖ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lenslib.core import limits
from lenslib.core.arrays import Array, band_mean, energy
from lenslib.core.checks import BOOLEANS, counted, decibels, one_of, per_user, row_count
from lenslib.core.conversion import _named_axes, numeric
from lenslib.core.errors import AxesWarning, InputError, warn
from lenslib.model import lens

Channels = Array | Sequence[Array]
_SHAPES = (
    "(users, bs_antennas, ut_antennas), with or without a leading drops axis, "
    "or a band, (drops, subcarriers, users, bs_antennas, ut_antennas)"
)
# The axes that H and its phases may have, whole and for one user of a list.
_ORDERS = (
    ("user", "bs", "ut"),
    ("drop", "user", "bs", "ut"),
    ("drop", "subcarrier", "user", "bs", "ut"),
)
_USER_ORDERS = (("bs", "ut"), ("drop", "bs", "ut"), ("drop", "subcarrier", "bs", "ut"))
_PHASE_ORDERS = (("user", "ut"), ("drop", "user", "ut"))
_USER_PHASE_ORDERS = (("ut",), ("drop", "ut"))
_HAND_SIZE = 4  # an axis no longer than this is part of a worked example, and no misplaced lens
_MODULUS_TOLERANCE = 1e-5  # single precision passes


@dataclass(frozen=True)
class Problem:
    r"""Checked channels in beamspace, over the noise: :math:`C_k = \sqrt{p_k/(M_k\sigma^2)}\,UH_k`.

    The subcarriers of a band share both power and noise equally, so their ratio stays. A user with
    fewer than M antennas has zero columns, whose phases change nothing.
    """

    channels: Array  # (drops, K, N, M), or (drops, F, K, N, M) on a band of F > 1 subcarriers
    ut_antennas: tuple[int, ...]  # each user's own count
    has_drops: bool  # whether H had a drops axis
    is_list: bool  # whether H was a list of users

    @property
    def is_band(self) -> bool:
        """Whether the channels have a subcarrier axis."""
        return self.channels.ndim == 5

    @property
    def beam_count(self) -> int:
        """N, the number of beams."""
        return self.channels.shape[-2]

    @property
    def snr_db(self) -> Array:
        r"""Each user's received energy over the noise, :math:`\|C_k\|_F^2` in dB, (drops, K)."""
        with np.errstate(divide="ignore", over="ignore"):
            return 10 * np.log10(band_mean(energy(self.channels), 2))

    def as_given(self, per_drop: Array) -> Any:
        """Remove the drops axis from a result if H had none."""
        return per_drop if self.has_drops else per_drop[0]

    def phases_as_given(self, phases: Array) -> Array | list[Array]:
        """Give (drops, K, M) phases the form that H had."""
        if not self.is_list:
            return self.as_given(phases)
        return [self.as_given(phases[:, k, :width]) for k, width in enumerate(self.ut_antennas)]

    def checked_beams(self, beams: ArrayLike) -> Array:
        """Check beams given in the form that H had, and return them as (drops, L)."""
        array = numeric("beams", beams)
        if "drop" in _named_axes(beams)[1:]:
            array = array.T
        return feasible_beams(self.channels, array if self.has_drops else np.atleast_2d(array))

    def checked_phases(self, phases: Any) -> Array:
        """Check phases given in the form that H had, and return them as (drops, K, M)."""
        *_, users, _, width = self.channels.shape
        if isinstance(phases, list | tuple):
            # An xarray's names tell what the list runs over. Otherwise H's form does.
            names = _named_axes(phases and phases[0])
            if "user" in names:
                phases = [numeric("phases", drop, _PHASE_ORDERS) for drop in phases]
            elif self.is_list or "drop" in names:
                phases = self._padded_phases(phases)
        # A saved design always has a drops axis, and NaN beyond a user's antennas.
        array = np.array(numeric("phases", phases, _PHASE_ORDERS), ndmin=0 if self.has_drops else 3)
        if array.shape[1:] == (users, width):
            is_padding = np.arange(width) >= np.array(self.ut_antennas)[:, None]  # (K, M)
            array[:, is_padding] = 1
        return feasible_phases(self.channels, array)

    def _padded_phases(self, per_user: Sequence[Any]) -> Array:
        """Join an array of phases for each user into ([drops,] K, M)."""
        drops, *_, users, _, width = self.channels.shape
        lead = (drops,) if self.has_drops else ()
        entries = [numeric("phases", entry, _USER_PHASE_ORDERS) for entry in per_user]
        shapes = [(*lead, antennas) for antennas in self.ut_antennas]
        if [entry.shape for entry in entries] != shapes:
            raise InputError(f"phases must hold one array per user, of shapes {shapes}")
        padded = np.ones((*lead, users, width), complex)
        for user, entry in enumerate(entries):
            padded[..., user, : self.ut_antennas[user]] = entry
        return padded


def feasible_beams(channels: Array, beams: Array) -> Array:
    """Return beams (drops, L) if they are distinct indices into these channels."""
    drops, *_, size, _ = channels.shape
    # MATLAB stores whole numbers as doubles, so they are known by their values.
    are_whole = beams.dtype.kind in "iuf" and (beams == np.floor(beams)).all()
    if beams.ndim != 2 or len(beams) != drops or not beams.size or not are_whole:
        raise InputError(
            f"beams must be integer indices, in {counted(drops, 'row')}, one for each drop; "
            f"got {beams.dtype} of shape {beams.shape}"
        )
    if beams.min() < 0 or beams.max() >= size:
        raise InputError(
            f"beams count from 0 to {size - 1}; got values from {beams.min()} to {beams.max()}"
        )
    if not np.diff(np.sort(beams)).all():
        raise InputError("beams must be distinct within a drop; one is chosen twice")
    return beams.astype(int)


def feasible_phases(channels: Array, phases: Array) -> Array:
    """Return phases (drops, K, M) if they fit these channels and have unit modulus."""
    drops, *_, users, _, width = channels.shape
    if phases.shape != (drops, users, width):
        raise InputError(f"phases must have shape {(drops, users, width)}, not {phases.shape}")
    if not np.isfinite(phases).all():
        raise InputError("phases hold a NaN or an infinity, where unit modulus is needed")
    if np.abs(np.abs(phases) - 1).max() >= _MODULUS_TOLERANCE:
        raise InputError("phases must have unit modulus; for angles, pass np.exp(1j * angles)")
    return phases


def normalise(
    H: Channels,
    power_dbm: ArrayLike = 10,
    noise_dbm: float = -100,
    beamspace: bool = False,
    bs_rows: int = 1,
) -> Problem:
    """Check H, pass it through the lens unless it is in `beamspace`, and divide by the noise."""
    has_named_axes = "bs" in _named_axes(H)
    H = as_arrays(H)
    beamspace = in_beamspace(beamspace)
    if isinstance(H, np.ndarray):
        stacked, ut_antennas = _one_array(H)
        if not has_named_axes:
            _doubt_axes(H.shape)
    else:
        stacked, ut_antennas = _stack_users(H)
    has_drops = stacked.ndim >= 4
    rows = row_count(bs_rows, stacked.shape[-2])
    _check_finite(stacked)
    if stacked.ndim == 5 and stacked.shape[1] == 1:
        stacked = stacked[:, 0]  # a band of one subcarrier is narrowband
    if not has_drops:
        stacked = stacked[None]
    stacked = np.ascontiguousarray(stacked, dtype=complex)

    powers_dbm = checked_powers(power_dbm, len(ut_antennas))
    gain_db = powers_dbm - decibels("noise_dbm", noise_dbm)
    scale = np.sqrt(10 ** (gain_db / 10) / ut_antennas)  # √(pₖ/(Mₖσ²)), (K,)
    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is refused below
        focused = stacked if beamspace else lens.to_beamspace(stacked, rows)
        channels = focused * scale[:, None, None]
    is_list = isinstance(H, Sequence)
    problem = Problem(np.ascontiguousarray(channels), ut_antennas, has_drops, is_list)
    if not problem.snr_db.max() <= limits.MAX_SNR_DB:
        raise InputError(
            f"a user is received more than {limits.MAX_SNR_DB:g} dB above the noise; "
            "check the scale of H, power_dbm and noise_dbm"
        )
    return problem


def as_arrays(H: Any) -> Channels:
    """Convert to NumPy. A list of arrays of any kind is a list of users; nested lists are one."""
    if not isinstance(H, list | tuple) or (H and all(isinstance(x, list | tuple) for x in H)):
        return numeric("H", H, _ORDERS)
    users = [numeric("H", user, _USER_ORDERS) for user in H]
    return tuple(users) if isinstance(H, tuple) else users


def in_beamspace(beamspace: Any) -> bool:
    """Read the flag. Text is read by its meaning, since to Python "no" is true."""
    if not isinstance(beamspace, str):
        return bool(beamspace)
    meaning = BOOLEANS[one_of("word for beamspace", beamspace.lower(), BOOLEANS)]
    warn(f"beamspace={beamspace!r} is read as {meaning}; pass True or False")
    return meaning


def checked_powers(power_dbm: Any, users: int) -> Array:
    """Return the power of each user in dBm, from one number or one per user."""
    return np.full(users, per_user("power_dbm", power_dbm, users, decibels))


def is_implausible(users: int, bs: int, ut: int, has_drops: bool) -> bool:
    """Say whether another order of the axes would explain these lengths better.

    A lens has more antennas than a user. And where one-antenna users outnumber the lens's
    antennas in every drop, the last axis may be a spare one.
    """
    return bs <= ut or (has_drops and ut == 1 and users > bs)


def _doubt_axes(shape: tuple[int, ...]) -> None:
    *leading, users, bs, ut = shape
    suspect = users if ut == 1 else ut  # the axis that might be the lens's
    if suspect > _HAND_SIZE and is_implausible(users, bs, ut, bool(leading)):
        warn(
            f"H of shape {shape} is read as users={users}, bs_antennas={bs}, ut_antennas={ut}, "
            "which is implausible. Its last axes must be (users, bs_antennas, ut_antennas), so "
            "one-antenna users need H[..., None]. If the reading is right, a list with an array "
            "for each user gets no warning",
            AxesWarning,
        )


def _check_finite(stacked: Array) -> None:
    is_finite = np.isfinite(stacked)
    if is_finite.all():
        return
    where = np.argwhere(~is_finite)[0]
    leading = ("drop", "subcarrier")[: stacked.ndim - 3]
    axes = (*leading, "user", "BS antenna", "user antenna")
    place = ", ".join(f"{axis} {index}" for axis, index in zip(axes, where, strict=True))
    raise InputError(f"H has a NaN or infinite entry at {place}; mend or remove it")


def _check_size(shape: tuple[int, ...]) -> None:
    *leading, users, bs_antennas, ut_antennas = shape
    drops, subcarriers, *_ = (*leading, 1, 1)
    limits.check_size(drops, users, bs_antennas, ut_antennas, subcarriers)


def _one_array(array: Array) -> tuple[Array, tuple[int, ...]]:
    if array.ndim not in (3, 4, 5) or not array.size:
        raise InputError(f"H has shape {array.shape}; it must be non-empty and {_SHAPES}")
    _check_size(array.shape)
    return array, (array.shape[-1],) * array.shape[-3]


def _stack_users(users: Sequence[Array]) -> tuple[Array, tuple[int, ...]]:
    """Return the users as one array, padded with zero columns, and each one's antennas."""
    are_alike = len({user.shape[:-1] for user in users}) == 1
    if not (are_alike and all(user.ndim in (2, 3, 4) and user.size for user in users)):
        raise InputError(
            "a list H needs one ([drops, [subcarriers,]] bs_antennas, antennas) array "
            f"per user, alike but for the last axis; got shapes {[user.shape for user in users]}"
        )
    widths = tuple(user.shape[-1] for user in users)
    *leading, bs_antennas, _ = users[0].shape
    shape = (*leading, len(users), bs_antennas, max(widths))
    _check_size(shape)
    stacked = np.zeros(shape, complex)
    for index, user in enumerate(users):
        stacked[..., index, :, : widths[index]] = user
    return stacked, widths
