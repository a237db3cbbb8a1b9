"""Work on a scratch copy of the book, and hand over only finished results."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from lenslib.core.errors import InputError
from lenslib.publish import PublishError, chapters


@contextmanager
def scratch_copy(with_figures: bool) -> Iterator[Path]:
    """Yield a temporary copy of the book's sources. After a `PublishError` it is kept."""
    root = Path(tempfile.mkdtemp(prefix="lenslib-"))
    book = root / "book"
    failed = False
    try:
        left_out = [".*"] if with_figures else [".*", "figures"]
        copy_into(chapters.SOURCES / "book", book, *left_out)
        (book / "figures").mkdir(exist_ok=True)
        for name in ("_config.yml", "_toc.yml"):
            shutil.copyfile(chapters.SOURCES / name, root / name)
        yield root
    except PublishError as error:
        failed = True
        raise PublishError(f"{error}; the work so far is in {book}") from None
    finally:
        if not failed:
            shutil.rmtree(root, ignore_errors=True)


def copy_into(source: Path, target: Path, *left_out: str) -> None:
    """Copy a folder's files into another, deleting nothing and leaving out matching names."""
    target.mkdir(parents=True, exist_ok=True)
    # Unlike copytree, this leaves behind the permissions of a read-only installation.
    for path in source.iterdir():
        if any(path.match(pattern) for pattern in left_out):
            continue
        if path.is_dir():
            copy_into(path, target / path.name, *left_out)
        else:
            shutil.copyfile(path, target / path.name)


def claim(folder: Path, names: Iterable[str], force: bool) -> None:
    """Check, before any work, that results of these names can be written into ``folder``."""
    for name in names:
        if os.path.lexists(folder / name) and not force:
            raise InputError(f"{folder / name} exists; pass --force, or another folder with -o")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give -o a folder")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder} is not writable; give -o another folder")
