"""Download the files of Pyodide that the playground and the chapters need.

They serve a book that works offline, and the tests. Wheels that are there and whole are kept.
"""

import argparse
import runpy
import shutil
import sys
import tempfile
import zipfile
from http.client import HTTPException
from pathlib import Path
from types import SimpleNamespace
from urllib.request import urlopen

BOOK = Path(__file__).parents[1] / "book"
pyodide = SimpleNamespace(**runpy.run_path(str(BOOK / "_playground" / "distribution.py")))
SILENCE_SECONDS = 60
WASM_START = b"\0asm"


def download(address: str, name: str) -> bytes:
    """Return the contents of one file of the distribution."""
    try:
        with urlopen(f"{address.rstrip('/')}/{name}", timeout=SILENCE_SECONDS) as response:
            return response.read()
    except HTTPException as error:
        raise OSError(f"the download of {name} was cut short") from error
    except (OSError, ValueError) as error:
        raise OSError(f"{name}: {error}") from error


def check_runtime(folder: Path) -> None:
    """Check what the lock file has no checksum for, as far as the formats allow."""
    is_whole = {
        "pyodide.asm.wasm": (folder / "pyodide.asm.wasm").read_bytes().startswith(WASM_START),
        "python_stdlib.zip": zipfile.is_zipfile(folder / "python_stdlib.zip"),
        "pyodide.asm.mjs": b"export default" in (folder / "pyodide.asm.mjs").read_bytes(),
    }
    for name, whole in is_whole.items():
        if not whole:
            raise OSError(f"{name} is damaged, or is not Pyodide's")
    pyodide.needed_files(folder, packages=())


def fetch_runtime(address: str, folder: Path) -> None:
    """Save Python itself and the lock file. A bad download replaces no earlier file."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in (pyodide.LOCK, *pyodide.RUNTIME):
            Path(scratch, name).write_bytes(download(address, name))
        try:
            check_runtime(Path(scratch))
        except OSError as error:
            raise OSError(str(error).replace(scratch, address.rstrip("/"))) from None
        folder.mkdir(parents=True, exist_ok=True)
        for path in Path(scratch).iterdir():
            shutil.copyfile(path, folder / path.name)


def fetch_wheels(address: str, folder: Path, packages: tuple[str, ...]) -> None:
    """Save the wheels that these packages need, each checked against the lock file."""
    for name, digest in pyodide.wheels(folder, packages).items():
        try:
            pyodide.check_wheel(name, (folder / name).read_bytes(), digest)
        except OSError:
            contents = download(address, name)
            pyodide.check_wheel(name, contents, digest)
            (folder / name).write_bytes(contents)


def fetch(address: str, folder: Path) -> None:
    """Fill the folder from this address."""
    fetch_runtime(address, folder)
    fetch_wheels(address, folder, pyodide.PLAYGROUND_PACKAGES)
    fetch_wheels(address, folder, pyodide.CHAPTER_PACKAGES)
    try:
        fetch_wheels(address, folder, pyodide.OPTIONAL_PACKAGES)
    except OSError as error:
        print(f"The chapters will read no HDF5 file in the browser ({error})", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to put the files")
    parser.add_argument("--address", default=pyodide.ADDRESS, help="default: %(default)s")
    args = parser.parse_args()
    try:
        fetch(args.address, args.folder)
    except OSError as error:
        raise SystemExit(f"could not fetch Pyodide from {args.address}: {error}") from None


if __name__ == "__main__":
    main()
