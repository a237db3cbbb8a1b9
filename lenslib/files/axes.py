"""Name a file's axes, and bring an array into the order (drop, [subcarrier,] user, bs, ut)."""

import re
from collections.abc import Sequence

import numpy as np

from lenslib.core.arrays import Array
from lenslib.core.checks import one_of
from lenslib.core.errors import InputError, warn
from lenslib.files._axis import BS, DROP, KNOWN, PATH, REIM, SPARE_AXIS, SUBCARRIER, USER, UT, Axis
from lenslib.files.layouts import advice as remedy
from lenslib.files.layouts import describe
from lenslib.files.spelling import option
from lenslib.files.variables import Variable
from lenslib.model.problem import is_implausible

ORDER = ("drop", "user", "bs", "ut")
BAND_ORDER = ("drop", "subcarrier", "user", "bs", "ut")
SPARE = "_"
_NARROWBAND = [DROP, USER, BS, UT]
_BAND = [DROP, SUBCARRIER, USER, BS, UT]
# By the number of axes: of an array, and of each array in a cell of users.
_DEFAULTS = {2: [USER, BS], 3: [USER, BS, UT], 4: _NARROWBAND}
_CELL_DEFAULTS = {1: [BS], 2: [BS, UT], 3: [DROP, BS, UT]}


def parse_axes(axes: str | Sequence[str]) -> list[Axis]:
    """Parse names such as ``user,ut,bs,subcarrier=0``."""
    text = re.sub(r"\s*=\s*", "=", axes if isinstance(axes, str) else ",".join(axes))
    parsed = []
    for word in re.findall(r"[^\s,()\[\]]+", text.lower()):
        name, equals, pick = word.partition("=")
        singular = name.removesuffix("s")
        name = singular if singular in KNOWN else name
        if equals and not (name and pick.isdecimal()):
            raise InputError(f"the axis {word!r} needs a name and an index from 0, as in time=0")
        parsed.append(Axis(name, int(pick)) if equals else Axis(one_of("axis", name, KNOWN)))
    names = [axis.name for axis in parsed if axis.pick is None and axis.name != SPARE]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{option('axes')} names {repeated[0]} twice; name each axis once")
    if "bs" not in names:
        raise InputError(f"{option('axes')} must name the base-station antennas' axis, bs")
    return parsed


def name_axes(variable: Variable, given: list[Axis] | None, from_matlab: bool) -> list[Axis]:
    """Return a name for each axis of a variable, a cell's own axes first."""
    cell_rank = len(variable.grid)
    shape = variable.shape[cell_rank:]
    if given is None:
        return _default_axes(variable, shape)
    cell_axes = _unnamed_cell_axis(variable, given, from_matlab) if cell_rank == 1 else []
    if len(cell_axes) < cell_rank:
        cell_axes, given = given[:cell_rank], given[cell_rank:]
    if len(cell_axes) == cell_rank and (fitted := _fit(shape, given, from_matlab)):
        return cell_axes + fitted
    cause = f"{option('axes')} does not match the {variable.rank} axes of {variable}"
    raise InputError(f"{cause}.{remedy(variable)}")


def _unnamed_cell_axis(variable: Variable, given: list[Axis], from_matlab: bool) -> list[Axis]:
    """Return what a cell runs over if `given` names only its arrays' axes, and else nothing.

    With a name more than the arrays have axes, the first name may be the cell's own, or the last
    may be that of an axis of length one which MATLAB dropped.
    """
    unnamed = [axis for axis in (USER, DROP) if axis not in given][:1]
    names = [axis.name for axis in given]
    first = names[0]
    has_no_name_to_spare = len(given) < variable.rank
    if has_no_name_to_spare or first == "bs":  # a cell never runs over the lens's antennas
        return unnamed

    # The lens's length if the cell took the first name, and then its length if it took none.
    lens_lengths = variable.shape[names.index("bs") :][:2]
    may_have_lost_an_axis = from_matlab and unnamed and len(lens_lengths) == 2
    if not may_have_lost_an_axis:
        return []
    lens_if_named, lens_if_unnamed = lens_lengths
    looks_unnamed = lens_if_unnamed > lens_if_named
    match first:
        case "ut" if USER not in given:  # "ut,bs,path": the cell holds the users
            return unnamed
        case "ut" if looks_unnamed:  # "ut,bs,user": the cell holds drops of one user
            return unnamed
        case "user" | "drop" if looks_unnamed:  # "user,bs,ut": taken at its word, with a doubt
            spelt = (name if pick is None else f"{name}={pick}" for name, pick in unnamed + given)
            warn(
                f"the cell {variable.name} is taken as the {first} axis; if its arrays have lost "
                f"a last axis of length one, give {option('axes', ','.join(spelt))}"
            )
    return []


def _fit(shape: tuple[int, ...], names: list[Axis], from_matlab: bool) -> list[Axis] | None:
    """Lay names over a shape, if that can be done in only one way."""
    named, rank = len(names), len(shape)
    if named == rank or (named > rank and from_matlab):
        return names  # MATLAB drops trailing axes of length one
    long_axes = [axis for axis, size in enumerate(shape) if size > 1]
    needed = len(long_axes)
    if named == needed:
        return [names[long_axes.index(a)] if n > 1 else SPARE_AXIS for a, n in enumerate(shape)]
    if needed < named < rank and long_axes == list(range(needed)):
        return names + [SPARE_AXIS] * (rank - named)
    return None


def _default_axes(variable: Variable, shape: tuple[int, ...]) -> list[Axis]:
    rank = len(shape)
    if variable.grid:
        inner = _CELL_DEFAULTS.get(rank)
        if inner and len(variable.grid) == 1:
            return [USER, *inner]
    else:
        to_name = rank if rank <= 4 else sum(size > 1 for size in shape)
        fitted = _fit(shape, [*_DEFAULTS.get(to_name, ())], False)
        is_narrowband = fitted and not _implausible(variable, fitted, is_pool=False)
        could_be_band = rank == 5 and variable.is_complex and shape[3] > shape[4]  # bs > ut
        if could_be_band and not is_narrowband:
            return [*_BAND]
        if fitted:
            return fitted
    raise InputError(f"{variable} has no default order of axes.{remedy(variable)}")


def check_plausible(
    variable: Variable, axes: list[Axis], is_pool: bool, users: int | None = None
) -> None:
    """Refuse a default reading that another order of the axes would explain better."""
    if sizes := _implausible(variable, axes, is_pool):
        reading = f"{variable} read as ({', '.join(map(str, axes))}) would have {sizes}"
        raise InputError(f"{reading}, which is implausible.{remedy(variable, users)}")


def _implausible(variable: Variable, axes: list[Axis], is_pool: bool) -> str:
    for member in variable.members:
        sizes = dict(zip((axis.name for axis in axes), variable.grid + member.shape, strict=False))
        users, bs, ut = (sizes.get(name, 1) for name in ("user", "bs", "ut"))
        could_be_transposed = "ut" not in sizes and users >= bs and not variable.grid
        has_drops = "drop" in sizes and not is_pool and not variable.grid
        if could_be_transposed or is_implausible(users, bs, ut, has_drops):
            return describe({"bs": bs} | sizes)
    return ""


def kept_entries(axis: Axis, size: int, subcarriers: int | None = None) -> slice | Array:
    """Return the index that keeps what is wanted of an axis, and the axis itself."""
    if axis.pick is not None:
        if axis.pick >= size:
            raise InputError(f"there is no {axis}; pick from 0 to {size - 1} in {option('axes')}")
        return slice(axis.pick, axis.pick + 1)
    if axis.name in ("time", SPARE) and size > 1:
        cure = "pick one entry, as time=0," if axis.name == "time" else "name it"
        raise InputError(f"the {axis.name} axis has length {size}; {cure} in {option('axes')}")
    if axis.name == "subcarrier" and subcarriers and subcarriers < size:
        return (2 * np.arange(subcarriers) + 1) * size // (2 * subcarriers)  # mid sub-band
    return slice(0, size)


def arrange(array: Array, axes: list[Axis]) -> Array:
    """Pick, sum and reorder the named axes into complex (drop, [subcarrier,] user, bs, ut)."""
    array = array.reshape(array.shape + (1,) * (len(axes) - array.ndim))
    array = array[tuple(map(kept_entries, axes, array.shape))]
    sizes = dict(zip(axes, array.shape, strict=True))
    parts = sizes.get(REIM)
    if parts and (parts != 2 or array.dtype.kind == "c"):
        found = "already complex" if parts == 2 else f"of length {parts}"
        raise InputError(f"reim must be two real parts, but that axis is {found}; rename it")
    is_band = sizes.get(SUBCARRIER, 1) > 1
    order = [REIM, PATH, *(_BAND if is_band else _NARROWBAND)]
    present = [axes.index(axis) for axis in order if axis in axes]
    array = np.moveaxis(array, present, range(len(present)))
    array = np.asarray(array).reshape([sizes.get(axis, 1) for axis in order])
    channels = array[0].sum(axis=0, dtype=complex)
    if parts:
        channels.imag = array[1].sum(axis=0, dtype=float)
    return np.ascontiguousarray(channels)
