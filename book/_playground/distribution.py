"""The one version of Pyodide that the playground and the chapters load, and its files.

This needs the standard library alone, so that files can be fetched before any set-up.
"""

import base64
import hashlib
import json
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

VERSION = "314.0.3"
ADDRESS = f"https://cdn.jsdelivr.net/pyodide/v{VERSION}/full/"
LOCK = "pyodide-lock.json"
RUNTIME = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip")
MEGABYTES = 16.4  # of these and NumPy, before a server compresses them

PLAYGROUND_PACKAGES = ("numpy",)
CHAPTER_PACKAGES = (
    *("micropip", "ipython", "jedi"),  # for JupyterLite's kernel
    *("numpy", "scipy", "pandas", "matplotlib"),
    *("joblib", "threadpoolctl", "tqdm", "pyyaml"),
)
OPTIONAL_PACKAGES = ("h5py",)  # only a reader's HDF5 file needs it


def wheels(folder: Path, packages: Iterable[str]) -> dict[str, str]:
    """Return the SHA-256 of the wheels that these packages need, by file name.

    Both come from the lock file in `folder`.
    """
    digests: dict[str, str] = {}
    waiting = list(packages)
    try:
        locked = json.loads((folder / LOCK).read_bytes())["packages"]
        while waiting:
            entry = locked[waiting.pop().lower().replace("_", "-")]
            name = Path(entry["file_name"]).name
            if name not in digests:
                digests[name] = entry["sha256"]
                waiting += entry["depends"]
    except (ValueError, KeyError, TypeError):
        raise FileNotFoundError(f"{folder / LOCK} is not Pyodide's lock file") from None
    return digests


def check_wheel(name: str, contents: bytes, digest: str) -> None:
    """Refuse contents that are not the wheel which the lock file names."""
    if hashlib.sha256(contents).hexdigest() != digest:
        raise OSError(f"{name} is damaged: its checksum is not that of the lock file")


def needed_files(
    folder: Path, packages: Iterable[str] = PLAYGROUND_PACKAGES
) -> list[Path]:
    """Return the files that run these packages, having checked them."""

    def present(name: str) -> Path:
        if not (folder / name).is_file():
            raise FileNotFoundError(
                f"{folder} has no {name}; give a folder of Pyodide {VERSION}, "
                "such as scripts/fetch_pyodide.py makes"
            )
        return folder / name

    files = [present(name) for name in (LOCK, *RUNTIME)]
    if f'"{VERSION}"'.encode() not in present("pyodide.mjs").read_bytes():
        raise FileNotFoundError(
            f"{folder} holds another version of Pyodide than {VERSION}"
        )
    for name, digest in wheels(folder, packages).items():
        wheel = present(name)
        check_wheel(str(wheel), wheel.read_bytes(), digest)
        files.append(wheel)
    return files


def holds(folder: Path, packages: Iterable[str]) -> bool:
    """Say whether the folder has a file for each wheel that these packages need."""
    if not (folder / LOCK).is_file():
        return False
    return all((folder / name).is_file() for name in wheels(folder, packages))


def copy_for_offline(folder: Path, book: Path) -> None:
    """Copy Pyodide into the book: for the playground, and if it can for the chapters."""
    for_playground = needed_files(folder)
    for_chapters = []
    if holds(folder, CHAPTER_PACKAGES):
        optional = [name for name in OPTIONAL_PACKAGES if holds(folder, [name])]
        for_chapters = needed_files(folder, [*CHAPTER_PACKAGES, *optional])
    else:
        print(
            f"{folder} serves the playground only, so the chapters will load Pyodide "
            "from its official site; scripts/fetch_pyodide.py fetches what they need",
            file=sys.stderr,
        )

    target = book / "_static" / "pyodide"
    target.mkdir(exist_ok=True)
    for path in for_chapters:
        shutil.copyfile(path, target / path.name)
    # The playground works at file:// too, where a page can read nothing but scripts.
    for path in for_playground:
        contents = base64.b64encode(path.read_bytes())
        script = b'document.currentScript.contents = "data:;base64,%b";' % contents
        (target / f"{path.name}.js").write_bytes(script)
