"""List the arrays in a MATLAB v5 file (saved with -v6 or -v7).

SciPy reads the data, but it lists top-level variables only, loads a cell or struct whole, and
can crash on a damaged tag. So the tags are walked here first, in constant memory, to find the
shapes inside cells and structs, and to refuse what is too large or damaged.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from lenslib.core import limits
from lenslib.core.arrays import Array
from lenslib.files import stored
from lenslib.files.stored import NOT_NUMBERS, SPARSE, Route, Stored, Unusable, cells

_FILE_HEADER_BYTES, _CHUNK_BYTES = 128, 2**18
# Types of a data element, then classes of a matrix, as the format numbers them.
_MATRIX, _COMPRESSED, _PLAIN_DATA = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _NUMERIC, _OPAQUE = 1, 2, 4, 5, range(6, 16), 17
_UINT8 = 9  # with a flag, it is how logical arrays are stored
_OF_TYPE = {_CHAR: " of type char", _UINT8: " of type logical", _OPAQUE: " of type object"}
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


def scan_mat5(path: Path, file: IO[bytes]) -> Iterator[Stored]:
    """Describe every array, down through cells and structs."""
    file.seek(_FILE_HEADER_BYTES - 2)
    byte_order = "<" if file.read(2) == b"IM" else ">"
    offset, file_bytes = _FILE_HEADER_BYTES, path.stat().st_size
    variables = {}  # `save -append` can store a name twice, and Octave and SciPy load the last
    while offset < file_bytes:
        reopen = partial(_Stream, file, offset, byte_order)
        stream = reopen()
        if stream.next_offset > file_bytes:
            raise EOFError("it ends inside a variable")
        header = stream.header()
        route: Route = (header.name,)
        is_nested = header.kind in (_CELL, _STRUCT)  # and so is walked now, not when it is read
        load = cache(partial(_load, file, reopen, is_nested))
        try:
            arrays = stream.walk(header, route) if is_nested else [(header, route)]
            variables[header.name] = [_describe(*array, load) for array in arrays]
        except Unusable as reason:
            variables[header.name] = [Stored(route, header.shape, refusal=str(reason))]
        offset = stream.next_offset
    variables.pop("", None)  # MATLAB's own record of functions and objects
    for described in variables.values():
        yield from described


class _Header(NamedTuple):
    name: str
    kind: int
    flags: int
    shape: tuple[int, ...]
    end: int


def _describe(header: _Header, route: Route, load: Callable[[], Any]) -> Stored:
    if header.kind not in _NUMERIC or header.flags & _LOGICAL_FLAG:
        refusal = SPARSE if header.kind == _SPARSE else NOT_NUMBERS
        of_type = _OF_TYPE.get(header.kind, "")
        return Stored(route, header.shape, refusal=refusal, of_type=of_type)
    is_complex = bool(header.flags & _COMPLEX_FLAG)
    return Stored(route, header.shape, is_complex, partial(_follow, load, route))


def _follow(load: Callable[[], Any], route: Route) -> Array:
    value = load()
    for step in route[1:]:
        if isinstance(step, str):
            value = (value.flat[0] if value.ndim else value)[step]
        else:
            value = value.reshape(step.shape)[step.position]
    return value


def _load(file: IO[bytes], reopen: Callable[[], "_Stream"], is_walked: bool) -> Any:
    from scipy.io import loadmat

    stream = reopen()
    header = stream.header()
    if not is_walked:
        list(stream.walk(header, ()))
    # SciPy is shown this variable alone, since by its name it might find an earlier one.
    file.seek(0)
    file_header = file.read(_FILE_HEADER_BYTES)
    file.seek(stream.offset)
    alone = io.BytesIO(file_header + file.read(stream.next_offset - stream.offset))
    return loadmat(alone)[header.name]


class _Inflater(io.RawIOBase):
    """A zlib stream as a file, so that the many small reads can be buffered."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.zlib = file, zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self.zlib.eof:
            packed = self.zlib.unconsumed_tail or self.file.read(2**14)
            data = self.zlib.decompress(packed, len(buffer))
            if data or not packed:
                buffer[: len(data)] = data
                return len(data)
        return 0


class _Stream:
    """The bytes of one top-level variable, inflated only as far as they are asked for."""

    def __init__(self, file: IO[bytes], offset: int, byte_order: str) -> None:
        self.offset, self.byte_order = offset, byte_order
        self.position = self.entries = self.arrays = 0
        file.seek(offset)
        kind, size = struct.unpack(byte_order + "II", file.read(8))
        self.next_offset = offset + 8 + size
        self.source: IO[bytes] = file
        if kind == _COMPRESSED:
            self.source = io.BufferedReader(_Inflater(file))
        else:
            file.seek(offset)

    def header(self, size: int | None = None) -> _Header:
        """Read a matrix up to its data. `size` is given if its tag has been read already."""
        size = self._tag({_MATRIX})[1] if size is None else size
        end = self.position + size
        if not size:
            return _Header("", _NUMERIC[0], 0, (0, 0), end)
        flags = self._integers()[0]
        kind = flags & 0xFF
        shape = () if kind == _OPAQUE else self._integers()
        return _Header(self._small_data().decode("latin-1"), kind, flags, shape, end)

    def walk(self, header: _Header, route: Route) -> Iterator[tuple[_Header, Route]]:
        """Pass over a matrix whose header has been read, and yield each array in it."""
        self.arrays += 1
        self.entries += 0 if header.kind == _SPARSE else math.prod(header.shape)
        if self.entries > limits.MAX_ENTRIES or header.end > 17 * limits.MAX_ENTRIES + 2**16:
            raise Unusable(stored.too_large())
        if self.arrays > stored.MAX_ARRAYS or len(route) > stored.MAX_NESTING:
            raise Unusable(stored.TOO_MANY)
        if header.kind == _CELL:
            for cell in cells(header.shape):
                yield from self.walk(self.header(), (*route, cell))
        elif header.kind == _STRUCT:
            fields = self._field_names()
            for cell in cells(header.shape):
                parent = route if cell.shape == (1,) else (*route, cell)
                for field in fields:
                    yield from self.walk(self.header(), (*parent, field))
        else:
            self._pass_data(header, route)
            yield header, route

    def _pass_data(self, header: _Header, route: Route) -> None:
        if header.kind in (_CHAR, *_NUMERIC) and self.position < header.end:
            for _ in range(2 if header.flags & _COMPLEX_FLAG else 1):
                self._skip(self._tag(_PLAIN_DATA)[1], most=8 * math.prod(header.shape))
            return
        allowed = _PLAIN_DATA if header.kind == _SPARSE else _PLAIN_DATA | {_MATRIX}
        while self.position < header.end:
            kind, size = self._tag(allowed)
            if kind == _MATRIX:
                list(self.walk(self.header(size), (*route, "")))
            else:
                self._skip(size, most=header.end - self.position)

    def _field_names(self) -> list[str]:
        width, names = self._integers()[0], self._small_data()
        starts = range(0, len(names), width or 1)
        return [names[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]

    def _tag(self, allowed: set[int]) -> tuple[int, int]:
        # Up to four bytes of data share their tag's first word with their size.
        size, kind = divmod(self._word(), 2**16)
        if kind not in allowed:
            raise ValueError(f"a data element has the unexpected type {kind}")
        return kind, size or self._word()

    def _word(self) -> int:
        (word,) = struct.unpack(self.byte_order + "I", self._read(4))
        return word

    def _padded(self, size: int) -> int:
        """Data is followed by zeros up to a multiple of eight bytes."""
        return size + -(self.position + size) % 8

    def _integers(self) -> tuple[int, ...]:
        data = self._small_data()
        return struct.unpack(f"{self.byte_order}{len(data) // 4}I", data)

    def _small_data(self) -> bytes:
        size = self._tag(_PLAIN_DATA)[1]
        if size > _CHUNK_BYTES:
            raise ValueError("a header is too long")
        return self._read(self._padded(size))[:size]

    def _skip(self, size: int, most: int) -> None:
        if size > most:
            raise ValueError("an array has more data than its header says")
        size = self._padded(size)
        for done in range(0, size, _CHUNK_BYTES):
            self._read(min(_CHUNK_BYTES, size - done))

    def _read(self, size: int) -> bytes:
        data = self.source.read(size)
        if len(data) < size:
            raise EOFError("it ends inside a variable")
        self.position += size
        return data
