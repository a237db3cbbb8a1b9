"""List the arrays in an HDF5 file, which is what MATLAB's -v7.3 and Octave's -hdf5 write."""

import math
from collections.abc import Iterator
from typing import Any

import h5py

from lenslib.core import limits
from lenslib.core.arrays import Array
from lenslib.files import stored
from lenslib.files.stored import NOT_NUMBERS, SPARSE, Route, Stored, Unusable, cells, from_dtype


def scan_hdf5(file: h5py.File, from_matlab: bool, from_octave: bool = False) -> Iterator[Stored]:
    """Describe every dataset, with its axes in MATLAB's order if MATLAB or Octave wrote it."""
    for name, node in _members(file):
        scan = _Scan(file, from_matlab or "MATLAB_class" in node.attrs)
        try:
            yield from list((scan.visit_octave if from_octave else scan.visit)(node, (name,)))
        except Unusable as reason:
            yield Stored((name,), (), refusal=str(reason))


def is_octaves(file: h5py.File) -> bool:
    """Whether Octave's save -hdf5 wrote the file."""
    return any("OCTAVE_NEW_FORMAT" in node.attrs for _, node in _members(file))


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

    def _count(self, route: Route) -> None:
        self.visited += 1
        if self.visited > stored.MAX_ARRAYS or len(route) > stored.MAX_NESTING:
            raise Unusable(stored.TOO_MANY)

    def visit_octave(self, node: h5py.Group, route: Route) -> Iterator[Stored]:
        """Octave makes every variable, field and entry of a cell a group: `type` and `value`."""
        self._count(route)
        parts = dict(_members(node))
        kind, value = parts["type"][()].decode(), parts["value"]
        if "OCTAVE_EMPTY_MATRIX" in node.attrs:
            yield Stored(route, (0, 0))
        elif stored.OCTAVE_NUMERIC.fullmatch(kind):
            yield self._array(value, route)
        elif kind == "cell":
            entries = dict(_members(value))
            positions = cells(tuple(entries.pop("dims")[: stored.MAX_NESTING].tolist()[::-1]))
            names = sorted(entries, key=lambda name: int(name[1:]))
            for cell, name in zip(positions, names, strict=True):
                yield from self.visit_octave(entries[name], (*route, cell))
        elif "struct" in kind:
            for name, field in _members(value):
                yield from self.visit_octave(field, (*route, name))
        else:
            refusal = SPARSE if "sparse" in kind else NOT_NUMBERS
            yield Stored(route, (), refusal=refusal, of_type=f" of type {kind}")

    def visit(self, node: Any, route: Route) -> Iterator[Stored]:
        self._count(route)
        if "MATLAB_sparse" in node.attrs:
            yield Stored(route, (), refusal=SPARSE)
        elif isinstance(node, h5py.Group):
            for name, member in _members(node):
                # A struct array stores each field as references with no class of their own.
                is_bare = _is_cell(member) and not _matlab_class(member)
                if is_bare and _matlab_class(node) == "struct":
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
        kind = _matlab_class(node)
        if kind in ("char", "logical") or "MATLAB_object_decode" in node.attrs:
            return Stored(route, shape, refusal=NOT_NUMBERS, of_type=f" of type {kind}")
        if refusal := _storage_refusal(node):
            return Stored(route, shape, refusal=refusal)

        def read(index: tuple[Any, ...] = ()) -> Array:
            return node[index[::-1]].T if self.from_matlab else node[index]

        return from_dtype(route, shape, node.dtype, read, is_sliceable=True)


def _storage_refusal(node: h5py.Dataset) -> str:
    if node.external or node.is_virtual:
        return "keeps its data in other files; save it in this one"
    # A chunk is inflated whole, and may be larger than its dataset.
    return stored.too_large() if math.prod(node.chunks or ()) > limits.MAX_ENTRIES else ""
