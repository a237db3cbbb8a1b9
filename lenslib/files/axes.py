"""Name a file's axes, and bring an array into the order (drop, user, bs, ut)."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lenslib.arrays import Array
from lenslib.checks import one_of
from lenslib.errors import InputError
from lenslib.files.variables import Variable

ORDER = ("drop", "user", "bs", "ut")
SPARE = "_"
_KNOWN = (*ORDER, "reim", "path", "subcarrier", "time", SPARE)
_DEFAULTS = {2: ("user", "bs"), 3: ("user", "bs", "ut"), 4: ORDER}


class Axis(NamedTuple):
    """An axis of a file, and the one index to take from it, if any."""

    name: str
    pick: int | None = None

    def __str__(self) -> str:
        if self.pick is not None:
            return f"{self.name} {self.pick}"
        return {"path": "paths summed", "reim": "real and imaginary"}.get(self.name, self.name)


def parse_axes(axes: str | Sequence[str]) -> list[Axis]:
    """Parse names such as ``user,ut,bs,subcarrier=0``."""
    text = re.sub(r"\s*=\s*", "=", axes if isinstance(axes, str) else ",".join(axes))
    parsed = []
    for word in re.findall(r"[^\s,()\[\]]+", text.lower()):
        name, equals, pick = word.partition("=")
        name = name[:-1] if name[:-1] in _KNOWN and name.endswith("s") else name
        if equals and not (name and pick.isdecimal()):
            raise InputError(f"--axes has {word!r}; pick with a name and an index from 0: time=0")
        parsed.append(Axis(name, int(pick)) if equals else Axis(one_of("axis", name, _KNOWN)))
    names = [axis.name for axis in parsed if axis.pick is None and axis.name != SPARE]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"--axes names {repeated[0]} twice; name each axis once")
    if "bs" not in names:
        raise InputError("--axes must name the base-station antennas' axis, bs")
    return parsed


def name_axes(variable: Variable, given: list[Axis] | None, from_matlab: bool) -> list[Axis]:
    """Return a name for each axis of a variable, a cell's own axes first."""
    grid, rank = variable.grid, variable.rank
    shapes = [member.shape + (1,) * rank for member in variable.members]
    shape = tuple(map(max, zip(*shapes, strict=False)))[: rank - len(grid)]
    if given is None:
        return _default_axes(variable, shape)
    cell_axes: list[Axis] = []
    if len(grid) == 1 and (len(given) <= len(shape) or given[0].name == "bs"):
        # Only the arrays' axes are named, so the cell runs over what they leave out.
        unnamed = [name for name in ("user", "drop") if Axis(name) not in given]
        cell_axes = [Axis(name) for name in unnamed[:1]]
    if len(cell_axes) < len(grid):
        cell_axes, given = given[: len(grid)], given[len(grid) :]
    if len(cell_axes) == len(grid) and (fitted := _fit(shape, given, from_matlab)):
        return cell_axes + fitted
    raise InputError(
        f"--axes does not match the {rank} axes of {variable}; name each in order, "
        f"with {SPARE} for a spare axis of length one"
    )


def _fit(shape: tuple[int, ...], names: list[Axis], from_matlab: bool) -> list[Axis] | None:
    """Lay names over a shape, if that can be done in only one way."""
    if len(names) == len(shape) or (len(names) > len(shape) and from_matlab):
        return names  # MATLAB drops trailing axes of length one
    long_axes = [axis for axis, size in enumerate(shape) if size > 1]
    if len(long_axes) == len(names):
        return [names[long_axes.index(a)] if n > 1 else Axis(SPARE) for a, n in enumerate(shape)]
    if len(long_axes) < len(names) < len(shape) and long_axes == list(range(len(long_axes))):
        return names + [Axis(SPARE)] * (len(shape) - len(names))
    return None


def _default_axes(variable: Variable, shape: tuple[int, ...]) -> list[Axis]:
    if variable.grid:
        inner = {1: ("bs",), 2: ("bs", "ut"), 3: ("drop", "bs", "ut")}.get(len(shape))
        if inner and len(variable.grid) == 1:
            return [Axis(name) for name in ("user", *inner)]
    else:
        rank = len(shape) if len(shape) <= 4 else sum(size > 1 for size in shape)
        if fitted := _fit(shape, [Axis(name) for name in _DEFAULTS.get(rank, ())], False):
            return fitted
    raise InputError(
        f"{variable} is neither (user, bs, ut) nor (drop, user, bs, ut); "
        f"name its axes in order with --axes, from {', '.join(_KNOWN)}"
    )


def check_plausible(variable: Variable, axes: list[Axis], is_pool: bool) -> None:
    """Refuse a default reading that another order of the axes would explain better."""
    for member in variable.members:
        shape = variable.grid + member.shape
        sizes = dict(zip((axis.name for axis in axes), shape, strict=False))
        users, bs, ut = (sizes.get(name, 1) for name in ("user", "bs", "ut"))
        # A matrix could be transposed, and a last axis of length one could be spare.
        is_crowded = ("ut" not in sizes and users >= bs) or (
            "drop" in sizes and ut == 1 and users > bs and not is_pool
        )
        if bs <= ut or (is_crowded and not variable.grid):
            raise InputError(
                f"{variable} read as ({', '.join(map(str, axes))}) would have {users} user(s), "
                f"{bs} base-station antenna(s) and {ut} per user, which is implausible; "
                "name the axes in order with --axes, such as --axes bs,ut,user or --axes bs,user"
            )


def arrange(array: Array, axes: list[Axis]) -> Array:
    """Pick, sum and reorder the named axes into a complex array (drop, user, bs, ut)."""
    array = array.reshape(array.shape + (1,) * (len(axes) - array.ndim))
    picks = list(map(_pick, axes, array.shape))
    array = array[tuple(picks)]
    names = [axis.name for axis, pick in zip(axes, picks, strict=True) if isinstance(pick, slice)]
    order = ("reim", "path", *ORDER)
    missing = [name for name in order if name not in names]
    array = array.reshape(array.shape + (1,) * len(missing))
    array = array.transpose([(names + missing).index(name) for name in order])
    if "reim" in names and (len(array) != 2 or array.dtype.kind == "c"):
        found = "already complex" if len(array) == 2 else f"of length {len(array)}"
        raise InputError(f"reim must be two real parts, but that axis is {found}; check --axes")
    channels = array[0].sum(axis=0, dtype=complex)
    if "reim" in names:
        channels.imag = array[1].sum(axis=0, dtype=float)
    return np.ascontiguousarray(channels)


def _pick(axis: Axis, size: int) -> int | slice:
    if axis.pick is not None:
        if axis.pick >= size:
            raise InputError(
                f"--axes picks {axis}, but that axis has length {size}; pick from 0 to {size - 1}"
            )
        return axis.pick
    if axis.name not in ("subcarrier", "time", SPARE):
        return slice(None)
    if size > 1:
        raise InputError(
            f"the {axis.name} axis has length {size}; pick one entry in --axes, as {axis.name}=0"
        )
    return 0
