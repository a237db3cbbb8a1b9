"""Read channels from a file into the form that `lenslib.solve` takes."""

import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lenslib.arrays import Array
from lenslib.checks import decibels, whole
from lenslib.errors import InputError
from lenslib.files.axes import ORDER, Axis, arrange, check_plausible, name_axes, parse_axes
from lenslib.files.formats import open_contents, reporting_damage
from lenslib.files.stored import route_name
from lenslib.files.variables import Variable, choose


@dataclass(frozen=True)
class ChannelFile:
    """Channels, and how they were read.

    Attributes
    ----------
    channels
        What `load_channels` returns.
    reading
        A sentence naming the variable, the meaning given to each axis, and the sizes.
    drops, users, bs_antennas
        The number of drops, of users in each, and of base-station antennas.
    """

    channels: Array | list[Array]
    reading: str
    drops: int
    users: int
    bs_antennas: int


def load_channels(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    axes: str | Sequence[str] | None = None,
    users: int | None = None,
    gain_db: float = 0,
) -> Array | list[Array]:
    """Load uplink channels from a .npy, .npz or .mat file, and say how on standard error.

    Parameters
    ----------
    path
        A NumPy, MATLAB (v5 to v7.3) or HDF5 file.
    var
        The variable, such as "H", "sim.H" or "H{3}". Needed if several could be the channel.
        Several names with commas between them are read as one cell.
    axes
        The file's axes in order, as NumPy's `shape` or MATLAB's `size` shows them, from "drop",
        "user", "bs", "ut", "reim" (real and imaginary parts), "path" (summed), "_" (length one)
        and any "name=index", which picks one entry, counted from 0: "user,ut,bs,subcarrier=0".
        The default is (user, bs), (user, bs, ut) or (drop, user, bs, ut), and a cell as users.
    users
        Cut the users into consecutive drops of this many.
    gain_db
        A power gain in dB to apply to every entry, to undo a scaling in the file.

    Returns
    -------
    numpy.ndarray or list of numpy.ndarray
        Complex (drops, users, bs_antennas, ut_antennas), with no drops axis if the file has none
        and `users` is not given. If users differ in antennas, a list with an array
        ([drops,] bs_antennas, antennas) for each.

    Raises
    ------
    InputError
        If the file is damaged, pickled, too large or ambiguous, or the channel is not finite.
    """
    found = read_channels(path, var=var, axes=axes, users=users, gain_db=gain_db)
    print(found.reading, file=sys.stderr)
    return found.channels


def read_channels(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    axes: str | Sequence[str] | None = None,
    users: int | None = None,
    gain_db: float = 0,
) -> ChannelFile:
    """Do what `load_channels` does, but return the sentence with the channels, unprinted."""
    users = None if users is None else whole("users", users)
    gain = 10 ** (decibels("gain_db", gain_db) / 20)
    given = None if axes is None else parse_axes(axes)
    try:
        with open_contents(Path(path).expanduser()) as contents:
            variable = choose(contents.arrays, var)
            named = name_axes(variable, given, contents.from_matlab)
            if given is None:
                check_plausible(variable, named, is_pool=users is not None)
            with reporting_damage():
                arrays = [member.read() for member in variable.members if member.read]
        with np.errstate(all="ignore"):  # what is not finite is reported below, with its place
            blocks = _blocks(variable, arrays, named)
            for block in blocks if gain_db else ():
                block *= gain
        _check_entries(blocks)
        if users is not None:
            blocks = _cut(blocks, users)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path and its permissions") from None

    drops, _, bs_antennas, _ = blocks[0].shape
    user_count = sum(block.shape[1] for block in blocks)
    widths = ", ".join(str(block.shape[-1]) for block in blocks)
    reading = (
        f"Read {variable} in {Path(path).name} as ({', '.join(map(str, named))})"
        f"{f' with a gain of {gain_db:g} dB' if gain_db else ''}: "
        f"{_count(drops, 'drop')} of {_count(user_count, 'user')}, "
        f"{_count(bs_antennas, 'base-station antenna')}, {_count(widths, 'antenna')} per user."
    )
    drop = slice(None) if users is not None or Axis("drop") in named else 0
    channels = blocks[0][drop] if len(blocks) == 1 else [block[drop, 0] for block in blocks]
    return ChannelFile(channels, reading, drops, user_count, bs_antennas)


def _blocks(variable: Variable, arrays: list[Array], axes: list[Axis]) -> list[Array]:
    """One array (drop, user, bs, ut) for all users, or one for each if their antennas differ."""
    grid = variable.grid
    rank = variable.rank - len(grid)
    arrays = [array.reshape(array.shape + (1,) * (rank - array.ndim)) for array in arrays]

    def stacked(members: Array) -> Array:
        chosen = [arrays[member] for member in members.flat]
        if len({array.shape for array in chosen}) > 1:
            raise _unequal(variable)
        together = chosen[0] if len(chosen) == 1 else np.stack(chosen)
        return arrange(together.reshape(members.shape + chosen[0].shape), axes)

    members = np.arange(len(arrays)).reshape(grid)
    if len({array.shape for array in arrays}) == 1 or Axis("user") not in axes[: len(grid)]:
        return [stacked(members)]
    user_axis = axes.index(Axis("user"))
    blocks = [stacked(user) for user in np.split(members, grid[user_axis], user_axis)]
    if len({block.shape[:-1] for block in blocks}) > 1:
        raise _unequal(variable)
    return _merged(blocks)


def _merged(blocks: list[Array]) -> list[Array]:
    is_uniform = len({block.shape for block in blocks}) == 1
    return [np.concatenate(blocks, axis=1)] if is_uniform else blocks


def _unequal(variable: Variable) -> InputError:
    return InputError(
        f"the arrays in {variable} may differ only in each user's antennas; check --axes, "
        f"or pick one, as with --var '{route_name(variable.members[-1].route)}' --axes bs,user"
    )


def _check_entries(blocks: list[Array]) -> None:
    for first_user, block in enumerate(blocks):
        is_finite = np.isfinite(block)
        if not is_finite.all():
            where = np.unravel_index(is_finite.argmin(), block.shape)
            kind = "NaN" if np.isnan(block[where]) else "an infinite value"
            indices = np.add(where, (0, first_user, 0, 0))
            place = ", ".join(f"{name} {at}" for name, at in zip(ORDER, indices, strict=True))
            raise InputError(
                f"the channel has {kind} at {place} (counted from 0); mend it or remove that user"
            )
    if not any(block.imag.any() for block in blocks):
        warnings.warn(
            "the channel is purely real; if an axis holds real and imaginary parts, "
            "name it reim in --axes",
            stacklevel=3,
        )


def _cut(blocks: list[Array], users: int) -> list[Array]:
    """Cut the users of each drop into consecutive drops of `users`."""
    pool = sum(block.shape[1] for block in blocks)
    if users > pool:
        raise InputError(
            f"--users is {users} but the user axis has length {pool}; use at most {pool}, "
            "or name the axes with --axes"
        )
    kept = pool - pool % users
    if len(blocks) == 1:
        cut = [blocks[0][:, :kept].reshape(-1, users, *blocks[0].shape[2:])]
    else:
        seats = [blocks[seat:kept:users] for seat in range(users)]
        if any(len({block.shape for block in seat}) > 1 for seat in seats):
            raise InputError(
                f"drops of {users} would differ in their users' antennas; leave out --users"
            )
        cut = _merged([np.stack(seat, 1).reshape(-1, *seat[0].shape[1:]) for seat in seats])
    if kept < pool:
        warnings.warn(
            f"--users {users} leaves over the last {pool - kept} of {pool} users, who are not used",
            stacklevel=3,
        )
    return cut


def _count(number: int | str, noun: str) -> str:
    return f"{number} {noun}{'' if str(number) == '1' else 's'}"
