"""List the arrays in .npy and .npz files. Nothing is ever unpickled."""

import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from lenslib.files.stored import PICKLED, Stored, from_dtype


def scan_npy(path: Path) -> Iterator[Stored]:
    """Describe the one array of a .npy file."""
    yield _describe("", lambda: path.open("rb"))


def scan_npz(archive: zipfile.ZipFile) -> Iterator[Stored]:
    """Describe each member of a .npz file, inflating only its header."""
    members = [member for member in archive.namelist() if member.endswith(".npy")]
    if not members and any(member.endswith(".pkl") for member in archive.namelist()):
        yield Stored(("",), (), refusal=PICKLED)
    for member in members:
        yield _describe(member.removesuffix(".npy"), partial(archive.open, member))


def _describe(name: str, open_stream: Callable[[], IO[bytes]]) -> Stored:
    with open_stream() as stream:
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

    def read() -> np.ndarray:
        with open_stream() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    return from_dtype((name,), shape, dtype, read)
