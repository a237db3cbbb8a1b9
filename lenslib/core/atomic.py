"""Write a file whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

DRAFT_PREFIX = ".lenslib-"


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Report a system error under the name that the user gave, not that of a temporary file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


@contextmanager
def _draft_folder(parent: Path) -> Iterator[Path]:
    """Yield a temporary folder with the permissions of any other new folder there.

    One from `tempfile` is private. On Windows its files inherit that, and keep it when they move.
    """
    folder = Path(parent, f"{DRAFT_PREFIX}{uuid.uuid4().hex}")
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def writing(path: Path, *, replace: bool) -> Iterator[BinaryIO]:
    """Yield a draft that becomes `path`. If that exists, `replace` it or raise FileExistsError."""
    with naming(path), _draft_folder(path.parent) as folder:
        draft = Path(folder, "draft")
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if replace:
            os.replace(draft, path)
            return
        try:
            os.link(draft, path)  # unlike a rename, fails if the file has appeared meanwhile
        except (OSError, AttributeError):  # Pyodide has no os.link
            if os.path.lexists(path):
                raise OSError(errno.EEXIST, "File exists") from None
            os.rename(draft, path)  # some file systems have no hard links
