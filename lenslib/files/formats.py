"""Tell a file's format from its first bytes, whatever its name, and list its arrays."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from lenslib.core.errors import InputError, warn
from lenslib.files.mat5_files import scan_mat5
from lenslib.files.numpy_files import scan_npy, scan_npz
from lenslib.files.octave_files import BLOCK, scan_octave
from lenslib.files.spelling import option
from lenslib.files.stored import PICKLED, Stored
from lenslib.files.text_files import decode, scan_table

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NO_H5PY = (
    "this is an HDF5 or MATLAB -v7.3 file, which needs the package h5py; install that, "
    "or write the file with numpy.save, or with save -v7 in MATLAB or Octave"
)
_MAT5_VERSIONS = (b"\x00\x01IM", b"\x01\x00MI")
MAX_TEXT_BYTES = 2**30


class Contents(NamedTuple):
    """The arrays of an open file, and whether their shapes follow MATLAB's rules."""

    arrays: list[Stored]
    from_matlab: bool


@contextmanager
def open_contents(path: Path, var: str | None = None) -> Iterator[Contents]:
    """List a file's arrays from their headers, and keep it open so that they can be read."""
    if not path.is_file():
        cause = "not a regular file" if path.exists() else "no such file"
        raise InputError(f"{cause}; give the path of a .npy, .npz, .mat, HDF5 or CSV file")
    with path.open("rb") as file, ExitStack() as stack:
        with reporting_damage():
            arrays, from_matlab = _scan(path, file, stack, var or "")
            contents = Contents(list(arrays), from_matlab)
        yield contents


def _scan(path: Path, file: IO[bytes], stack: ExitStack, var: str) -> tuple[Iterable[Stored], bool]:
    """Return the arrays, and whether their shapes follow MATLAB's rules."""
    start = file.read(512)
    if start.startswith(b"\x93NUMPY"):
        return scan_npy(path), False
    if start.startswith(b"PK"):
        return scan_npz(zipfile.ZipFile(file)), False
    if _is_hdf5(file):
        try:
            import h5py
        except ImportError:
            raise InputError(_NO_H5PY) from None
        from lenslib.files.hdf5_files import is_octaves, scan_hdf5

        hdf5 = stack.enter_context(h5py.File(file))
        from_matlab = start.startswith(b"MATLAB") or path.suffix.lower() == ".mat"
        if is_octaves(hdf5):
            if not var.endswith((".value", "/value")):
                return scan_hdf5(hdf5, True, from_octave=True), True
            if not from_matlab:
                cause = f"{var} is the bare dataset, whose axes are Octave's reversed"
                warn(f"{cause}; {option('var', var[:-6])} has Octave's order")
        return scan_hdf5(hdf5, from_matlab), from_matlab
    if start[124:128] in _MAT5_VERSIONS:
        return scan_mat5(path, file), True
    if not re.search(r"[\0-\x08]", decode(start)):
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError("a text file may hold up to 1 GiB; save it as .npy, or with save -v7")
        text = decode(path.read_bytes())
        is_octave = bool(BLOCK.search(text))
        if arrays := list(scan_octave(text) if is_octave else scan_table(text)):
            return arrays, is_octave
    raise InputError(_why_unknown(start))


def _is_hdf5(file: IO[bytes]) -> bool:
    """Look for the signature, which may follow a user block of 512, 1024, 2048, … bytes."""
    offset = 0
    while True:
        file.seek(offset)
        found = file.read(8)
        if found in (_HDF5_SIGNATURE, b""):
            return found == _HDF5_SIGNATURE
        offset = max(2 * offset, 512)


@contextmanager
def reporting_damage() -> Iterator[None]:
    """Turn whatever a parser raises on a broken file into one line."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("there is not enough memory to read it; save a part of it") from None
    except Exception as error:  # NumPy, SciPy, zlib, zipfile and h5py share no narrower class
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"the file is truncated or damaged ({detail}); save or copy it again"
        ) from error


def _why_unknown(start: bytes) -> str:
    if not start:
        return "the file is empty; save or copy it again"
    if start.startswith(b"MATLAB") or b"\x93NUMPY".startswith(start):
        return "the file is truncated or damaged (in its header); save or copy it again"
    if start[0] == 0x80:
        return f"the file {PICKLED}"
    if start.startswith(b"version https://git-lfs"):
        return "this is a Git LFS pointer, not the data; fetch the file with 'git lfs pull'"
    return (
        "not a NumPy, MATLAB (v5 to v7.3) or HDF5 file, nor text with a matrix in it; "
        "write it with numpy.save, or with save -v7 in MATLAB or Octave"
    )
