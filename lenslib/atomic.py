"""Write a file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

DRAFT_PREFIX = ".lenslib-"


@contextmanager
def writing(path: Path, *, replace: bool) -> Iterator[BinaryIO]:
    """Yield a draft that becomes `path`. If that exists, `replace` it or raise FileExistsError."""
    with tempfile.TemporaryDirectory(prefix=DRAFT_PREFIX, dir=path.parent) as folder:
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
        except OSError:
            if os.path.lexists(path):
                raise FileExistsError(path) from None
            os.rename(draft, path)  # some file systems have no hard links
