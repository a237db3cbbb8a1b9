"""Tell a file's format from its first bytes, whatever its name, and list its arrays."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from lenslib.errors import InputError
from lenslib.files.mat5_files import scan_mat5
from lenslib.files.numpy_files import scan_npy, scan_npz
from lenslib.files.stored import PICKLED, Stored

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MAT5_VERSIONS = (b"\x00\x01IM", b"\x01\x00MI")


class Contents(NamedTuple):
    """The arrays of an open file, and whether their shapes follow MATLAB's rules."""

    arrays: list[Stored]
    from_matlab: bool


@contextmanager
def open_contents(path: Path) -> Iterator[Contents]:
    """List a file's arrays from their headers, and keep it open so that they can be read."""
    if not path.is_file():
        cause = "not a regular file" if path.exists() else "no such file"
        raise InputError(f"{cause}; give the path of a .npy, .npz or .mat file")
    with path.open("rb") as file:
        start = file.read(520)
        if start.startswith(b"\x93NUMPY"):
            with reporting_damage():
                arrays = list(scan_npy(path))
            yield Contents(arrays, False)
        elif start.startswith(b"PK"):
            with reporting_damage():
                arrays = list(scan_npz(zipfile.ZipFile(file)))
            yield Contents(arrays, False)
        elif _HDF5_SIGNATURE in (start[:8], start[512:]):
            import h5py

            from lenslib.files.hdf5_files import scan_hdf5

            from_matlab = start.startswith(b"MATLAB") or path.suffix.lower() == ".mat"
            with reporting_damage():
                hdf5 = h5py.File(file)
            with hdf5:
                with reporting_damage():
                    arrays = list(scan_hdf5(hdf5, from_matlab))
                yield Contents(arrays, from_matlab)
        elif start[124:128] in _MAT5_VERSIONS:
            with reporting_damage():
                arrays = list(scan_mat5(path, file))
            yield Contents(arrays, True)
        else:
            raise InputError(_why_unknown(start))


@contextmanager
def reporting_damage() -> Iterator[None]:
    """Turn whatever a parser raises on a broken file into one line."""
    try:
        yield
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
        "not a NumPy (.npy, .npz) or MATLAB (v5 to v7.3) file; "
        "write it with numpy.save, or with save -v7 in MATLAB or Octave"
    )
