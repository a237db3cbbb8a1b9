"""The paper's channel model, Sections II-B and V: Saleh-Valenzuela paths in a hexagonal cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from lenslib.core import limits
from lenslib.core.arrays import Array
from lenslib.core.checks import per_user, real, row_count, whole
from lenslib.core.errors import InputError, warn
from lenslib.core.randomness import CHANNEL, DELAY, ELEVATION, stream
from lenslib.model.lens import array_response, panel_response

NO_BAND = "bandwidth and delays change nothing on one subcarrier; set subcarriers"
_INRADIUS = np.sqrt(3) / 2


@dataclass(frozen=True)
class Scenario:
    r"""A cell to draw channels from. The defaults are the paper's.

    User k has :math:`H_k = \sqrt{\gamma_k/P_k}\sum_l \beta_{kl}\,a_N(\psi_{kl})\,
    a_{M_k}^H(\theta_{kl})`, with :math:`\beta_{kl} \sim \mathcal{CN}(0, 1)`, all angles uniform on
    :math:`[0, 2\pi)`, and the free-space gain :math:`\gamma_k` of a uniform place in the hexagon.

    >>> cell = Scenario(bs_antennas=32, users=4, bandwidth_hz=3e8, subcarriers=3)
    >>> cell.draw(drops=5).shape, cell.positions(drops=5).shape
    ((5, 3, 4, 32, 4), (5, 4, 2))
    >>> cell.offsets_hz.tolist(), f"{cell.path_gain(100):.1e}"
    ([-100000000.0, 0.0, 100000000.0], '7.2e-11')

    Parameters
    ----------
    bs_antennas
        N, the antennas, and so the beams, at the base station.
    users
        K, the number of users.
    ut_antennas
        M, the antennas of a user: one number for all, or one per user.
    paths
        P, the paths of a user: one number for all, or one per user.
    carrier_hz
        Carrier frequency in Hz.
    cell_radius_m
        Metres from the base station to a corner of the hexagon.
    min_distance_m
        No user is nearer than this, in metres. The paper leaves it open.
    spacing_wavelengths
        Antenna spacing at both ends, in wavelengths.
    path_loss_db
        Loss at 1 km and 1 GHz, in dB. It grows by 20 dB a decade of either.
    bs_rows
        Rows of the base station's upright panel; antennas and beams count row by row. With more
        than one, each path arrives from an elevation uniform on ±90°. A single row keeps the
        paper's model, in which all paths are horizontal.
    bandwidth_hz
        B in Hz. With one subcarrier, the narrowband model, it changes nothing and `draw` warns.
    subcarriers
        F. Subcarrier i lies :math:`f_i = B(i - (F-1)/2)/F` from the carrier
        :math:`f_0`. There a path of delay :math:`\tau` turns by :math:`e^{-j2\pi f_i\tau}`, and
        both arrays' spacing in wavelengths is :math:`1 + f_i/f_0` times larger, which makes the
        beams squint.
    max_delay_s
        Path delays are uniform from 0 to this, in seconds.
    """

    bs_antennas: int = 64
    users: int = 8
    ut_antennas: int | Sequence[int] = 4
    paths: int | Sequence[int] = 4
    carrier_hz: float = 28e9
    cell_radius_m: float = 100.0
    min_distance_m: float = 1.0
    spacing_wavelengths: float = 0.5
    path_loss_db: float = 92.5
    bs_rows: int = 1
    bandwidth_hz: float = 0.0
    subcarriers: int = 1
    max_delay_s: float = 20e-9

    def __post_init__(self) -> None:
        users = whole("users", self.users, most=limits.MAX_USERS)
        checked = {
            "users": users,
            "bs_antennas": whole("bs_antennas", self.bs_antennas, most=limits.MAX_BS_ANTENNAS),
            "path_loss_db": real("path_loss_db", self.path_loss_db, -300, 300),
            "subcarriers": whole("subcarriers", self.subcarriers, most=limits.MAX_SUBCARRIERS),
            "bandwidth_hz": real("bandwidth_hz", self.bandwidth_hz),
            "max_delay_s": real("max_delay_s", self.max_delay_s),
        }
        checked["bs_rows"] = row_count(self.bs_rows, self.bs_antennas)
        for name, most in (("ut_antennas", limits.MAX_UT_ANTENNAS), ("paths", limits.MAX_PATHS)):
            checked[name] = per_user(name, getattr(self, name), users, whole, most=most)
        for name in ("carrier_hz", "cell_radius_m", "min_distance_m", "spacing_wavelengths"):
            checked[name] = real(name, getattr(self, name), above=0)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.carrier_hz < 1e6:
            raise InputError(f"carrier_hz is {self.carrier_hz:g} Hz; for 28 GHz write 28e9")
        if self.bandwidth_hz and not 1e3 <= self.bandwidth_hz <= self.carrier_hz:
            raise InputError(
                f"bandwidth_hz is {self.bandwidth_hz:g} Hz; it must be 0, or from 1 kHz to "
                "carrier_hz. For 2 GHz write 2e9"
            )
        if not 0 <= self.max_delay_s <= 1e-3:
            raise InputError(
                f"max_delay_s is {self.max_delay_s:g} s; it must be from 0 to 1 ms. "
                "For 20 ns write 20e-9"
            )
        if self.min_distance_m > _INRADIUS * self.cell_radius_m:
            raise InputError(
                f"min_distance_m ({self.min_distance_m:g}) reaches past the cell's edge at "
                f"{_INRADIUS * self.cell_radius_m:.4g} m; lower it or raise cell_radius_m"
            )
        self._drops(1, 0, 0)

    @property
    def offsets_hz(self) -> Array:
        """Each subcarrier's distance from the carrier in Hz, of shape (subcarriers,)."""
        count = self.subcarriers
        return self.bandwidth_hz * (np.arange(count) - (count - 1) / 2) / count

    def path_gain(self, distance_m: ArrayLike) -> Array:
        """Return the linear power gain at these distances, in metres."""
        kilometres = np.asarray(distance_m) / 1e3
        gigahertz = self.carrier_hz / 1e9
        return 10 ** (-self.path_loss_db / 10) / (kilometres * gigahertz) ** 2

    def positions(self, drops: int = 200, seed: int = 0, first_drop: int = 0) -> Array:
        """Return where the users of `draw` stand: (drops, users, 2), in metres."""
        span = self._drops(drops, seed, first_drop)
        users = range(self.users)
        return np.array([[self._place(stream(seed, CHANNEL, i, k)) for k in users] for i in span])

    def draw(self, drops: int = 200, seed: int = 0, first_drop: int = 0) -> Array | list[Array]:
        """Draw the channels of drops `first_drop`, `first_drop` + 1, ...

        Drop i depends on the seed and i alone. More antennas, users, paths or bandwidth leave
        the places and paths already drawn as they are, so the points of a sweep are paired.

        Returns
        -------
        array or list of arrays
            (drops, users, bs_antennas, ut_antennas) in the antenna domain, path loss included.
            If users differ in antennas, one (drops, bs_antennas, antennas) array per user.
            With several subcarriers, their axis follows that of the drops.
        """
        antennas = np.broadcast_to(self.ut_antennas, self.users)
        paths = np.broadcast_to(self.paths, self.users)
        span = self._drops(drops, seed, first_drop)
        if self.subcarriers == 1 and self.bandwidth_hz:
            warn(NO_BAND)
        per_user = [
            self._draw_user(seed, span, k, antennas[k], paths[k]) for k in range(self.users)
        ]
        return np.stack(per_user, axis=-3) if len(set(antennas)) == 1 else per_user

    def _drops(self, drops: int, seed: int, first_drop: int) -> range:
        """Check a request for drops, and return their indices."""
        drops = whole("drops", drops)
        first = whole("first_drop", first_drop, least=0)
        whole("seed", seed, least=0)
        widest = int(np.max(self.ut_antennas))
        limits.check_size(drops, self.users, self.bs_antennas, widest, self.subcarriers)
        return range(first, first + drops)

    def _place(self, rng: Generator) -> Array:
        """Draw a place (2,) in metres, uniform in the hexagon outside the least distance."""
        while True:
            x = rng.uniform(-1, 1)
            y = rng.uniform(-_INRADIUS, _INRADIUS)
            inside = abs(x) + abs(y) / np.sqrt(3) <= 1
            if inside and np.hypot(x, y) * self.cell_radius_m >= self.min_distance_m:
                return self.cell_radius_m * np.array([x, y])

    def _draw_user(self, seed: int, drops: range, user: int, antennas: int, paths: int) -> Array:
        """Draw Hₖ of one user on each of these drops: (drops, [F,] N, Mₖ)."""
        spacing: Array | float = self.spacing_wavelengths
        offsets = self.offsets_hz[:, None, None]
        channels = []
        if self.subcarriers > 1:
            spacing = spacing * (1 + offsets / self.carrier_hz)
        for drop in drops:
            rng = stream(seed, CHANNEL, drop, user)
            gain = self.path_gain(np.hypot(*self._place(rng)))
            size, phase, arrival, departure = rng.random((paths, 4)).T
            # An exponential power with a uniform phase is CN(0, 1).
            path_powers = -np.log1p(-size) * gain / paths
            beta = np.sqrt(path_powers) * np.exp(2j * np.pi * phase)
            if self.subcarriers > 1:
                delays = stream(seed, DELAY, drop, user).uniform(0, self.max_delay_s, paths)
                beta = beta * np.exp(-2j * np.pi * offsets * delays)
            azimuths = 2 * np.pi * arrival
            if self.bs_rows > 1:
                elevations = np.pi * stream(seed, ELEVATION, drop, user).uniform(-0.5, 0.5, paths)
                at_bs = panel_response(
                    self.bs_antennas, self.bs_rows, azimuths, elevations, spacing
                )
            else:
                at_bs = array_response(self.bs_antennas, azimuths, spacing)
            at_user = array_response(antennas, 2 * np.pi * departure, spacing)
            arriving = at_bs.mT * beta  # ([F,] N, P)
            channels.append(arriving @ at_user.conj())
        return np.array(channels)
