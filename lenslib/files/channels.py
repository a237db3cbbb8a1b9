"""Read channels from a file into the form that `lenslib.solve` takes."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lenslib.core.arrays import Array
from lenslib.core.checks import decibels, flag, row_count, whole
from lenslib.core.errors import InputError, warn
from lenslib.files._axis import DROP, REIM, SUBCARRIER
from lenslib.files.assembly import assemble, cut, warn_of_neighbours
from lenslib.files.axes import BAND_ORDER, ORDER, check_plausible, name_axes, parse_axes
from lenslib.files.formats import open_contents
from lenslib.files.layouts import advice, describe
from lenslib.files.spelling import option
from lenslib.files.variables import choose
from lenslib.model.problem import in_beamspace


@dataclass(frozen=True)
class ChannelFile:
    """What `load_channels` returns, a sentence on how it was read, and the sizes of a drop."""

    channels: Array | list[Array]
    reading: str
    drops: int
    users: int
    bs_antennas: int
    subcarriers: int = 1


def load_channels(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    axes: str | Sequence[str] | None = None,
    users: int | None = None,
    gain_db: float = 0,
    subcarriers: int | None = None,
    skip_blocked: bool = False,
    bs_rows: int = 1,
    beamspace: bool = False,
    shuffle: int | None = None,
) -> Array | list[Array]:
    """Load uplink channels from a file, and say how on standard error.

    Parameters
    ----------
    path
        A NumPy, MATLAB (v5 to v7.3), Octave or HDF5 file, or a matrix as CSV or text.
    var
        The variable, such as "H", "sim.H" or "H{3}". Needed if several could be the channel.
    axes
        The file's axes in order, from "drop", "user", "bs", "ut", "subcarrier", "reim", "path",
        "_" and "name=index". By default ([drop,] user, bs, ut), with a warning if others fit too.
    users
        Cut the users into consecutive drops of this many.
    gain_db
        A power gain in dB to apply to every entry, to undo a scaling in the file.
    subcarriers
        Thin a band to this many subcarriers, evenly spread.
    skip_blocked
        Leave out the users whose channel is all zero, before cutting.
    bs_rows
        Rows of a planar lens, to check and name. `lenslib.solve` applies it, so tell that too.
    beamspace
        True if the file has been through the lens. Tell `lenslib.solve` too.
    shuffle
        A seed with which to mix the users before cutting.

    Returns
    -------
    numpy.ndarray or list of numpy.ndarray
        Complex ([drops, [subcarriers,]] users, bs_antennas, ut_antennas), or a list of users if
        they differ in antennas. A band, and a pool that was cut, always has a drops axis.

    Examples
    --------
    >>> from lenslib.data import CITY
    >>> load_channels(CITY, axes="user,bs,ut", users=8).shape
    (40, 8, 64, 4)
    """
    found = read_channels(**locals())  # it takes the same arguments
    print(found.reading, file=sys.stderr)
    return found.channels


def read_channels(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    axes: str | Sequence[str] | None = None,
    users: int | None = None,
    gain_db: float = 0,
    subcarriers: int | None = None,
    skip_blocked: bool = False,
    bs_rows: int = 1,
    beamspace: bool = False,
    shuffle: int | None = None,
) -> ChannelFile:
    """Do what `load_channels` does, but return the sentence with the channels, unprinted."""
    users = None if users is None else whole("users", users)
    subcarriers = None if subcarriers is None else whole("subcarriers", subcarriers)
    shuffle = None if shuffle is None else whole("shuffle", shuffle, least=0)
    if shuffle is not None and users is None:
        raise InputError(f"shuffling mixes a pool before it is cut; give {option('users')} too")
    skip_blocked, beamspace = flag("skip_blocked", skip_blocked), in_beamspace(beamspace)
    gain = 10 ** (decibels("gain_db", gain_db) / 20)
    given = None if axes is None else parse_axes(axes)
    try:
        with open_contents(Path(path).expanduser(), var) as contents:
            variable = choose(contents.arrays, var)
            if given and given[variable.rank :] == [REIM]:
                variable = variable.with_parts_apart()
            named = name_axes(variable, given, contents.from_matlab)
            order = f"({', '.join(map(str, named))})"
            if given is None:
                check_plausible(variable, named, users is not None, users)
                if offers := advice(variable, users, [axis.name for axis in named]):
                    cause = f"{variable} is read as {order}, but other layouts fit."
                    warn(cause + offers)
            if subcarriers and SUBCARRIER not in named:
                raise InputError(f"to thin a band, name its axis subcarrier in {option('axes')}")
            with np.errstate(all="ignore"):  # what is not finite is reported below, with its place
                band, antennas = assemble(variable, named, subcarriers)
                if gain_db:
                    band *= gain
        _check_entries(band)
        band, antennas, skipped = cut(band, antennas, users, skip_blocked, shuffle)
        warn_of_neighbours(band)
        drops, subcarriers, user_count, bs_antennas, _ = band.shape
        lens = _lens(bs_antennas, row_count(bs_rows, bs_antennas), beamspace)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path and its permissions") from None

    is_uniform = not np.ptp(antennas)
    widths = ", ".join(map(str, antennas[:1] if is_uniform else antennas))
    sizes = describe(dict(zip(BAND_ORDER, band.shape, strict=True)), widths)
    reading = (
        f"Read {variable} in {Path(path).name} as {order}"
        f"{f' with a gain of {gain_db:g} dB' if gain_db else ''}"
        f"{f', leaving out {skipped} blocked' if skipped else ''}"
        f"{'' if shuffle is None else f', shuffled with seed {shuffle}'}: {sizes}. {lens}"
    )
    drop = slice(None) if users is not None or DROP in named else 0
    array = np.ascontiguousarray(band if subcarriers > 1 else band[drop, 0])
    channels = array if is_uniform else [array[..., k, :, :n] for k, n in enumerate(antennas)]
    return ChannelFile(channels, reading, drops, user_count, bs_antennas, subcarriers)


def _check_entries(band: Array) -> None:
    if not (is_finite := np.isfinite(band)).all():
        where = np.unravel_index(is_finite.argmin(), band.shape)
        kind = "NaN" if np.isnan(band[where]) else "an infinite value"
        at = dict(zip(BAND_ORDER, where, strict=True))
        names = BAND_ORDER if band.shape[1] > 1 else ORDER
        place = ", ".join(f"{name} {at[name]}" for name in names) + " (counted from 0)"
        raise InputError(f"the channel has {kind} at {place}; mend it or remove that user")
    if not band.any():
        warn("the channel is all zero; check that it was filled in before it was saved")
    elif not band.imag.any():
        warn(
            "the channel is purely real; if an axis holds real and imaginary parts, name it reim "
            f"in {option('axes')}, and if they alternate along the last axis, add reim after it"
        )


def _lens(antennas: int, rows: int, beamspace: bool) -> str:
    if beamspace:
        return "Lens: none, since the file is in beamspace."
    return f"Lens: planar, {rows} rows of {antennas // rows}." if rows > 1 else "Lens: linear."
