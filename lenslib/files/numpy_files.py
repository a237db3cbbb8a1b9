"""List the arrays in .npy and .npz files. Nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from lenslib.core.arrays import Array
from lenslib.files.stored import PICKLED, Reader, Stored, from_dtype


def scan_npy(path: Path) -> Iterator[Stored]:
    """Describe the one array of a .npy file."""
    with path.open("rb") as stream:
        yield _describe("", stream, lambda index=(): np.load(path, mmap_mode="r")[index], True)


def scan_npz(archive: zipfile.ZipFile) -> Iterator[Stored]:
    """Describe each member of a .npz file, inflating only its header."""

    def read(member: str) -> Array:
        with archive.open(member) as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    names = dict.fromkeys(archive.namelist())  # of a name that was stored twice, the last is read
    members = [name for name in names if name.endswith(".npy")]
    if not members and any(name.endswith(".pkl") for name in names):
        yield Stored(("",), (), refusal=PICKLED)
    for member in members:
        with archive.open(member) as stream:
            yield _describe(member.removesuffix(".npy"), stream, partial(read, member), False)


def _describe(name: str, stream: IO[bytes], read: Reader, is_sliceable: bool) -> Stored:
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        # NumPy reads a header whole before it looks at its length.
        if int.from_bytes(stream.read(4), "little") > 2**16:
            raise ValueError("the array header is too long")
        stream.seek(np.lib.format.MAGIC_LEN)
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        return Stored((name,), shape, refusal=PICKLED)
    return from_dtype((name,), shape, dtype, read, is_sliceable)
