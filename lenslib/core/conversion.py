"""Turn other libraries' arrays into NumPy's, without importing those libraries."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lenslib.core.arrays import Array
from lenslib.core.errors import InputError

# NumPy cannot read a PyTorch tensor that needs gradients, lies on a GPU, or only notes that it is
# conjugated or negated. These methods undo each of those in turn.
_TENSOR_STEPS = ("detach", "cpu", "resolve_conj", "resolve_neg")
_AXIS_NAMES = {
    "drop": "drop",
    "drops": "drop",
    "subcarrier": "subcarrier",
    "subcarriers": "subcarrier",
    "user": "user",
    "users": "user",
    "bs": "bs",
    "bs_antennas": "bs",
    "ut": "ut",
    "ut_antennas": "ut",
}
_FOR_A_CELL = (
    "; give a cell from loadmat as list(cell.ravel()), with an array for each user, "
    "or read a file of channels with lenslib.load_channels"
)
Order = tuple[str, ...]


def without_tensors(value: Any) -> Any:
    """Make a PyTorch tensor, or lists of them, readable by NumPy. Leave anything else as it is."""
    if type(value) in (list, tuple):
        return list(map(without_tensors, value))
    for step in _TENSOR_STEPS:
        if hasattr(value, step):
            value = getattr(value, step)()
    return value


def numeric(name: str, value: Any, orders: Sequence[Order] = ()) -> Array:
    """Return `value` as an array of numbers.

    `orders` are the orders of axes that the array may have, the shortest first. If `value` names
    its dimensions, as an xarray does, they are brought into the first order that holds them all.
    """
    try:
        # A mapped file stays one, since saved sweeps have digested it as such.
        array = value if isinstance(value, np.memmap) else np.asarray(without_tensors(value))
    except ValueError:
        raise InputError(f"{name} is ragged; give an array, or a list of NumPy arrays") from None
    if array.dtype.kind not in "iufc":
        remedy = _FOR_A_CELL if orders and array.dtype.kind in "OV" else ""
        raise InputError(f"{name} must hold numbers, not {array.dtype}{remedy}")
    if orders and hasattr(value, "dims"):
        return _in_order(name, array, value, orders)
    return array


def _named_axes(value: Any) -> list[str | None]:
    """Return our name for each of an xarray's dimensions, or None where we do not know its name."""
    return [_AXIS_NAMES.get(str(dim).lower()) for dim in getattr(value, "dims", ())]


def _in_order(name: str, array: Array, value: Any, orders: Sequence[Order]) -> Array:
    """Follow the names that we know. A dimension of another name keeps the meaning of its place."""
    dims = value.dims
    by_place = next((order for order in orders if len(order) == array.ndim), dims)
    axes = [known or usual for known, usual in zip(_named_axes(value), by_place, strict=True)]
    for order in orders:
        places = [axes.index(axis) for axis in order if axis in axes]
        if len(places) == array.ndim:
            absent = [place for place, axis in enumerate(order) if axis not in axes]
            return np.expand_dims(array.transpose(places), absent)
    raise InputError(f"{name} has the dimensions {dims}; name each once, from {orders[-1]}")
