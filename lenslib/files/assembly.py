"""Join a variable's arrays into one array of channels, and cut its users into drops."""

import math

import numpy as np

from lenslib.core import limits
from lenslib.core.arrays import Array
from lenslib.core.errors import InputError, warn
from lenslib.files._axis import PATH, USER, UT
from lenslib.files.axes import Axis, arrange, kept_entries
from lenslib.files.formats import reporting_damage
from lenslib.files.spelling import option
from lenslib.files.stored import route_name, too_large
from lenslib.files.variables import Variable

_PARALLEL = 0.6  # neighbours that correlate by 0.7 already lose about a fifth of their rate


def assemble(variable: Variable, axes: list[Axis], subcarriers: int | None) -> tuple[Array, Array]:
    """Return (drop, subcarrier, user, bs, ut), padded with zeros, and each user's antennas."""
    grid = variable.grid
    outer, inner = axes[: len(grid)], axes[len(grid) :]
    places = np.arange(len(variable.members)).reshape(grid)
    places = places[_index(outer, grid, subcarriers)]
    members = [variable.members[place] for place in places.flat]
    indices = [_index(inner, member.shape, subcarriers) for member in members]
    shapes = np.array([[*map(_length, index)] for index in indices])
    widest = shapes.max(0).tolist()
    loaded = sum(math.prod(member.shape) for member in members if not member.is_sliceable)
    if max(loaded, len(members) * math.prod(widest)) > limits.MAX_ENTRIES:
        raise InputError(f"{variable} {too_large()}")

    with reporting_damage():
        joined = np.zeros((len(members), *widest), complex if variable.is_complex else float)
        for target, member, index, shape in zip(joined, members, indices, shapes, strict=True):
            assert member.read
            part = index[: len(member.shape)]
            array = member.read(part) if member.is_sliceable else member.read()[part]
            target[tuple(map(slice, shape))] = array.reshape(shape)
    picked = [axis if axis.pick is None else axis._replace(pick=0) for axis in axes]
    channels = arrange(joined.reshape(*places.shape, *widest), picked)
    channels = channels if channels.ndim == 5 else channels[:, None]

    # Users may differ in antennas, and any two arrays in paths, which are summed.
    ragged = {axis for axis, sizes in zip(inner, shapes.T, strict=True) if np.ptp(sizes)}
    antennas = np.full((1, channels.shape[2]), channels.shape[-1])
    if UT in ragged and USER in outer:
        ragged.remove(UT)
        antennas = shapes[:, inner.index(UT)].reshape(places.shape)
        antennas = np.moveaxis(antennas, outer.index(USER), -1)
        antennas = antennas.reshape(-1, channels.shape[2])
    if ragged - {PATH} or np.ptp(antennas, axis=0).any():
        raise InputError(
            f"the arrays in {variable} may differ only in each user's antennas and paths; "
            f"check the axes, or pick one, as with {option('var', route_name(members[-1].route))}"
        )
    return channels, antennas[0]


def cut(
    channels: Array, antennas: Array, users: int | None, skip_blocked: bool, seed: int | None = None
) -> tuple[Array, Array, int]:
    """Cut each drop's users, shuffled if there is a `seed`, into drops; count those skipped."""
    is_heard = np.asarray(channels.any(axis=(1, 3, 4)))
    blocked = int(np.sum(~is_heard))
    if 0 < blocked < is_heard.size and not skip_blocked:
        warn(
            f"{blocked} of {is_heard.size} users have an all-zero channel, as blocked users do, "
            f"and lower the mean rate; leave them out with {option('skip_blocked', True)}"
        )
    if not users and not (skip_blocked and blocked):
        return channels, antennas, 0
    if not users and len(channels) > 1:
        raise InputError(f"blocked users leave drops of unequal size; give {option('users')} too")
    pools = [np.flatnonzero(heard | (not skip_blocked)) for heard in is_heard]
    if seed is not None:
        pools = list(map(np.random.default_rng(seed).permutation, pools))
    largest = max(map(len, pools))
    if not largest:
        raise InputError("every channel is zero, so skipping the blocked users leaves none")
    users = users or largest
    if users > largest:
        cause = f"a drop has too few {'unblocked users' if skip_blocked else 'users'} for {users}"
        raise InputError(f"{cause}; check the axes, and if they are right use at most {largest}")
    groups = [pool[: len(pool) - len(pool) % users].reshape(-1, users) for pool in pools]
    seats = np.concatenate(groups)
    if np.ptp(antennas[seats], axis=0).any():
        raise InputError(f"drops would differ in their antennas; leave out {option('users')}")
    if spare := sum(map(len, pools)) - seats.size:
        where = "" if len(pools) == 1 else f", counted over {len(pools)} drops"
        left = f"the last {spare} of {seats.size + spare} users{where}"
        warn(f"{option('users', users)} leaves over {left}")
    drops = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    chosen = channels[drops[:, None], :, seats, :, : antennas[seats].max()]
    return chosen.swapaxes(1, 2), antennas[seats[0]], blocked if skip_blocked else 0


def warn_of_neighbours(channels: Array) -> None:
    """Warn if the median |hₖᴴhₖ₊₁| / ‖hₖ‖‖hₖ₊₁‖ in the drops is high, on the first antennas."""
    h = channels[:, 0, :, :, 0]
    with np.errstate(all="ignore"):  # a blocked user gives NaN, and is left out
        h = h / np.linalg.norm(h, axis=-1, keepdims=True)
        pairs = np.abs(np.vecdot(h[:, :-1], h[:, 1:]))
    pairs, by_chance = pairs[np.isfinite(pairs)], 2 / math.sqrt(h.shape[-1])
    if pairs.size and (median := np.median(pairs)) > max(_PARALLEL, by_chance):
        warn(
            f"a drop's users are nearly parallel (correlation {median:.2f}), which lowers the rate."
            " If the axes are right, they may be neighbours on a ray tracer's grid: "
            f"{option('shuffle', 0)} mixes the users before they are cut into drops"
        )


def _index(
    axes: list[Axis], shape: tuple[int, ...], subcarriers: int | None
) -> tuple[slice | Array, ...]:
    """The entries to keep of an array, whose last axes of length one MATLAB may have dropped."""
    sizes = shape + (1,) * (len(axes) - len(shape))
    return tuple(kept_entries(*each, subcarriers) for each in zip(axes, sizes, strict=True))


def _length(entries: slice | Array) -> int:
    return entries.stop - entries.start if isinstance(entries, slice) else len(entries)
