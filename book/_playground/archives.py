"""Zip files for the playground, for JupyterLite and for the site's downloads."""

import io
import zipfile
from pathlib import Path


def zipped(files: dict[str, Path]) -> bytes:
    """Return an archive of the files under these names. Equal files give equal bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, path in sorted(files.items()):
            contents = path.read_bytes()
            entry = zipfile.ZipInfo(name)  # which has a fixed date
            mode = 0o100755 if contents.startswith(b"#!") else 0o100644
            entry.external_attr = mode << 16
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
