"""The files that the site offers from outside book/: the source, and lenslib's data.

A page links to `lenslib-source.zip`, or to a file of `../lenslib/data/`.
"""

import subprocess
from collections.abc import Iterator
from pathlib import Path

import lenslib
from docutils import nodes
from lenslib.publish.chapters import SOURCES
from sphinx.addnodes import download_reference, pending_xref
from sphinx.application import Sphinx

from _playground.archives import zipped

ARCHIVE = "lenslib-source.zip"
DATA = "../lenslib/data/"
FOLDER = "_downloads"
PACKAGE = Path(lenslib.__file__).parent

# What the repository holds beside the package. pyproject.toml puts the same into a wheel.
BESIDE_THE_PACKAGE = (
    *(".ci", ".github", ".lab", "benchmarks", "book", "scripts", "tests"),
    *(".gitignore", "_config.yml", "_toc.yml", "biome.json", "conftest.py"),
    *("CITATION.cff", "CONTRIBUTING.md", "LICENSE", "README.md"),
    *("Makefile", "pyproject.toml", "requirements.txt"),
)
LEFT_OUT = {"__pycache__", "_book", "_build", ".DS_Store"}


def files_under(path: Path) -> Iterator[Path]:
    """Yield a file, or a folder's files, without caches and hidden folders."""
    if path.is_file():
        yield path
        return
    for child in sorted(path.glob("*")):
        is_hidden_folder = child.is_dir() and child.name.startswith(".")
        if child.name not in LEFT_OUT and not is_hidden_folder:
            yield from files_under(child)


def package_files() -> dict[str, Path]:
    """Return the files of the lenslib that is building the book, by name."""
    return {
        path.relative_to(PACKAGE.parent).as_posix(): path
        for path in files_under(PACKAGE)
    }


def source_files() -> dict[str, Path]:
    """Return the repository's files by name. Of a clone, only those that Git tracks."""
    files = package_files()
    for entry in BESIDE_THE_PACKAGE:
        for path in files_under(SOURCES / entry):
            files[path.relative_to(SOURCES).as_posix()] = path
    try:
        # A reader's own channels may lie among the chapters, and must not be published.
        listing = ["git", f"--git-dir={SOURCES / '.git'}", "ls-files", "-z"]
        listed = subprocess.run(listing, cwd=SOURCES, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return files
    tracked = set(listed.stdout.decode().split("\0"))
    return {name: path for name, path in files.items() if name in tracked}


def contents_of(name: str) -> bytes:
    """Return the source archive, or a file of lenslib's data."""
    if name != ARCHIVE:
        return (PACKAGE / "data" / name).read_bytes()
    top = f"lenslib-{lenslib.__version__}"
    return zipped({f"{top}/{name}": path for name, path in source_files().items()})


def point_links(app: Sphinx, tree: nodes.document) -> None:
    """Point a page's links to these files at the site's folder of downloads."""
    root = "../" * app.env.docname.count("/")
    links = [*tree.findall(pending_xref), *tree.findall(download_reference)]
    for link in links:
        target = link["reftarget"]
        if target == ARCHIVE or target.startswith(DATA):
            name = Path(target).name
            address = f"{root}{FOLDER}/{name}"
            download = nodes.reference("", link.astext(), refuri=address, offers=name)
            link.replace_self(download)
            # The file may change although the page does not.
            app.env.note_reread()


def write_linked(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Write the files that a page links to."""
    folder = Path(app.outdir, FOLDER)
    for link in tree.findall(nodes.reference):
        if name := link.get("offers"):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(contents_of(name))
