"""List the arrays in an HDF5 file, which is what MATLAB's -v7.3 writes."""

import math
from collections.abc import Iterator
from typing import Any

import h5py

from lenslib import limits
from lenslib.files.stored import (
    MAX_ARRAYS,
    MAX_NESTING,
    NOT_NUMBERS,
    SPARSE,
    TOO_MANY,
    Route,
    Stored,
    Unusable,
    cells,
    from_dtype,
    too_large,
)


def scan_hdf5(file: h5py.File, from_matlab: bool) -> Iterator[Stored]:
    """Describe every dataset, with its axes in MATLAB's order if MATLAB wrote it."""
    for name, node in _members(file):
        scan = _Scan(file, from_matlab or "MATLAB_class" in node.attrs)
        try:
            yield from list(scan.visit(node, (name,)))
        except Unusable as reason:
            yield Stored((name,), (), refusal=str(reason))


def _members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """A group's own members: no links, which can lead to other files, and no "#refs#"."""
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink) and name[0] != "#":
            yield name, group[name]


def _is_cell(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


class _Scan:
    """The walk through one variable. It is bounded, since groups and cells can hold themselves."""

    def __init__(self, file: h5py.File, from_matlab: bool) -> None:
        self.file, self.from_matlab, self.visited = file, from_matlab, 0

    def visit(self, node: Any, route: Route) -> Iterator[Stored]:
        self.visited += 1
        if self.visited > MAX_ARRAYS or len(route) > MAX_NESTING:
            raise Unusable(TOO_MANY)
        if "MATLAB_sparse" in node.attrs:
            yield Stored(route, (), refusal=SPARSE)
        elif isinstance(node, h5py.Group):
            for name, member in _members(node):
                # A struct array stores each field as references with no class of their own.
                if (
                    _matlab_class(node) == "struct"
                    and _is_cell(member)
                    and not _matlab_class(member)
                ):
                    yield from self._cell(member, route, (name,))
                else:
                    yield from self.visit(member, (*route, name))
        elif not isinstance(node, h5py.Dataset) or node.shape is None:
            yield Stored(route, (), refusal=NOT_NUMBERS)
        elif _is_cell(node):
            yield from self._cell(node, route, ())
        else:
            yield self._array(node, route)

    def _cell(self, node: h5py.Dataset, route: Route, field: Route) -> Iterator[Stored]:
        positions = list(cells(node.shape[::-1]))
        if refusal := _storage_refusal(node):
            raise Unusable(refusal)
        for cell, reference in zip(positions, node[...].ravel(), strict=True):
            yield from self.visit(self.file[reference], (*route, cell, *field))

    def _array(self, node: h5py.Dataset, route: Route) -> Stored:
        shape = node.shape[::-1] if self.from_matlab else node.shape
        if node.attrs.get("MATLAB_empty", 0):
            shape = (0, 0)
        if _matlab_class(node) in ("char", "logical") or "MATLAB_object_decode" in node.attrs:
            return Stored(route, shape, refusal=NOT_NUMBERS)
        if refusal := _storage_refusal(node):
            return Stored(route, shape, refusal=refusal)
        return from_dtype(
            route, shape, node.dtype, lambda: node[...].T if self.from_matlab else node[...]
        )


def _storage_refusal(node: h5py.Dataset) -> str:
    if node.external or node.is_virtual:
        return "keeps its data in other files; save it in this one"
    # A chunk is inflated whole, and may be larger than its dataset.
    return too_large() if math.prod(node.chunks or ()) > limits.MAX_ENTRIES else ""
