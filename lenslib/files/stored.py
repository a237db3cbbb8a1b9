"""What the headers of a file say about each array in it, before any data is read."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from lenslib.core import limits
from lenslib.core.arrays import Array
from lenslib.files.spelling import option

MAX_ARRAYS = 2**22  # in the cells and structs of one variable; DeepMIMO-matlab has about 17 a user
MAX_NESTING = 16
OCTAVE_NUMERIC = re.compile(r"(float |u?int\d+ )?(complex )?(matrix|scalar)")
_PARTS = re.compile(r"(i|im|imag|imaginary)(_?part)? (r|re|real)(_?part)?", re.IGNORECASE)

NOT_NUMBERS = "does not hold numbers; save the channel as a numeric array"
PICKLED = (
    "holds pickled Python objects, which lenslib never unpickles; save plain arrays, "
    "one per user if their sizes differ"
)
SPARSE = "is a sparse matrix; save it with full()"
TOO_MANY = (
    f"holds more than {MAX_ARRAYS} arrays or {MAX_NESTING} levels of cells and structs; "
    "save the channel as one array"
)


class Cell(NamedTuple):
    """One position in a cell or struct array, counted from 0, without axes of length one."""

    position: tuple[int, ...]
    shape: tuple[int, ...]

    def __str__(self) -> str:
        return "{" + ",".join(str(index + 1) for index in self.position) + "}"


Route = tuple[str | Cell, ...]  # from a variable down through fields and cells
Reader = Callable[..., Array]


class Unusable(Exception):
    """Stops the scan of one variable. The message completes a sentence about that variable."""


@dataclass(frozen=True)
class Stored:
    """One array in a file. `read` returns it; `refusal` says why it must not be read.

    If `is_sliceable`, `read(index)` returns a part of it without loading the rest.
    """

    route: Route
    shape: tuple[int, ...]
    is_complex: bool = False
    read: Reader | None = None
    refusal: str = ""
    is_sliceable: bool = False
    of_type: str = ""  # such as " of type char", to follow its name, if it holds no numbers


def route_name(route: Route) -> str:
    """Spell a route as MATLAB does: ``sim.H{3}``."""
    steps = (f".{step}" if isinstance(step, str) else str(step) for step in route)
    return "".join(steps).removeprefix(".")


def cells(shape: tuple[int, ...]) -> Iterator[Cell]:
    """Every position in a cell of this shape, in MATLAB's column-major order."""
    if math.prod(shape) > MAX_ARRAYS:
        raise Unusable(TOO_MANY)
    shape = tuple(size for size in shape if size != 1) or (1,)
    if all(shape):
        yield from (Cell(position[::-1], shape) for position in product(*map(range, shape[::-1])))


def too_large() -> str:
    """The refusal of a variable past the size limit."""
    return (
        f"is too large: the limit is {limits.MAX_ENTRIES} entries; save a part of it, or, in a "
        f".npy or HDF5 (-v7.3) file, thin a band with {option('subcarriers')}"
    )


def complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    """The names of the real and imaginary fields, if this is a compound complex type."""
    names = sorted(dtype.names or (), key=str.lower)
    if _PARTS.fullmatch(" ".join(names)) and all(dtype[name].kind in "iuf" for name in names):
        imaginary, real = names
        return real, imaginary
    return None


def from_dtype(
    route: Route, shape: tuple[int, ...], dtype: np.dtype, read: Reader, is_sliceable: bool = False
) -> Stored:
    """Describe an array whose header gives a NumPy type."""
    if dtype.kind in "iufc":
        return Stored(route, shape, dtype.kind == "c", read, "", is_sliceable)
    if fields := complex_fields(dtype):
        return Stored(route, shape, True, lambda *at: _join(read(*at), *fields), "", is_sliceable)
    return Stored(route, shape, refusal=NOT_NUMBERS, of_type=f" of type {dtype}")


def _join(compound: Array, real: str, imaginary: str) -> Array:
    joined = np.array(compound[real], complex)
    joined.imag = compound[imaginary]
    return joined
