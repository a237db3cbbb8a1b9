"""Build JupyterLite into the site's folder lite/, with the chapters and this lenslib."""

import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import distribution as installed
from pathlib import Path
from typing import Any

import nbformat
from jinja2 import Environment, StrictUndefined
from jupyter_core.paths import jupyter_path
from sphinx.errors import ExtensionError

from _playground import distribution
from _playground.archives import zipped
from _site import downloads, notebooks

HERE = Path(__file__).parent
LAB_EXTENSIONS = ("@jupyterlite/pyodide-kernel-extension", "jupyterlab-myst")
# Pure Python that Pyodide's distribution lacks. The build's own copy is bundled.
BUNDLED = ("comm",)
STARTUP = "lenslib_startup.py"  # kernel_startup.py in the bundle; js/python.js moves it
SETTINGS = {
    "@jupyterlab/docmanager-extension:plugin": {"autosaveInterval": 1},  # seconds
    # Cells that are not drawn have no equation numbers, and no links to mend.
    "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
}


def lab_extension(name: str) -> str:
    """Return the folder of an installed extension of JupyterLab."""
    for folder in jupyter_path("labextensions"):
        if Path(folder, name).is_dir():
            return str(Path(folder, name))
    raise ExtensionError(
        f'running chapters in the browser needs {name}; run pip install ".[book]"'
    )


def bundle() -> bytes:
    """Zip what the kernel needs beside Pyodide's own packages."""
    files = downloads.package_files() | {STARTUP: HERE / "kernel_startup.py"}
    for package in BUNDLED:
        for path in installed(package).files or []:
            if path.suffix != ".pyc":
                files[path.as_posix()] = Path(path.locate())
    return zipped(files)


def pyodide_source(site: Path) -> dict[str, Any]:
    """Return where js/python.js finds Pyodide, and which packages it loads."""
    copy = site / "_static" / "pyodide"
    is_offline = distribution.holds(copy, distribution.CHAPTER_PACKAGES)
    return {
        "address": "../../_static/pyodide/" if is_offline else distribution.ADDRESS,
        "offline": is_offline,
        "packages": distribution.CHAPTER_PACKAGES,
        "optional": [
            name
            for name in distribution.OPTIONAL_PACKAGES
            if not is_offline or distribution.holds(copy, [name])
        ],
    }


def configuration(edition: str) -> dict[str, Any]:
    """Return the contents of jupyter-lite.json."""
    kernel = {
        "pyodideUrl": f"./book/python.js?bundle={edition}",
        "disablePyPIFallback": True,
        # The kernel installs none of these itself, since js/python.js loads them.
        "loadPyodideOptions": {"packages": [*distribution.CHAPTER_PACKAGES, *BUNDLED]},
    }
    return {
        "jupyter-lite-schema-version": 0,
        "jupyter-config-data": {
            "appName": "lenslib",
            "exposeAppInBrowser": True,
            "showLoadingIndicator": True,
            # A saved layout would reopen earlier chapters, each with a Python of its own.
            "enableMemoryStorage": True,
            "workspacesStorageDrivers": ["memoryStorageDriver"],
            "settingsOverrides": SETTINGS,
            "litePluginSettings": {
                "@jupyterlite/pyodide-kernel-extension:kernel": kernel
            },
        },
    }


def run_jupyterlite(folder: Path, target: Path) -> None:
    """Build JupyterLab alone from the configuration and the files/ in `folder`."""
    options = {
        "apps": ["lab"],
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
        # Whatever other extensions are installed here stay out of the site.
        "ignore_sys_prefix": True,
        "federated_extensions": [lab_extension(name) for name in LAB_EXTENSIONS],
        "output_dir": str(target),
    }
    settings = json.dumps({"LiteBuildConfig": options})
    (folder / "jupyter_lite_config.json").write_text(settings, "utf-8")
    command = [sys.executable, "-m", "jupyterlite_core", "build"]
    built = subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )
    if built.returncode:
        raise ExtensionError(f"JupyterLite could not be built:\n{built.stderr}")


def add_bar(page: Path, data: dict[str, Any]) -> None:
    """Add the book's bar and its scripts to JupyterLab's page."""
    jinja = Environment(autoescape=True, undefined=StrictUndefined)
    bar = jinja.from_string((HERE / "bar.html").read_text("utf-8")).render(data=data)
    markup = page.read_text("utf-8").replace("</body>", f"{bar}</body>")
    page.write_text(markup, "utf-8")


def build(chapters: list[Path], citations: dict[str, str], site: Path) -> None:
    """Write `site`/lite. `citations` has the address of each cited work, by its key."""
    target = site / "lite"
    copies = {path.name: notebooks.for_browser(path) for path in chapters}
    library = bundle()
    # The digest goes into addresses, so that no browser keeps an earlier lenslib.
    library_edition = hashlib.sha256(library).hexdigest()[:16]

    shutil.rmtree(target, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "files").mkdir()
        for name, notebook in copies.items():
            nbformat.write(notebook, folder / "files" / name)
        settings = json.dumps(configuration(library_edition))
        (folder / "jupyter-lite.json").write_text(settings, "utf-8")
        run_jupyterlite(folder, target)

    own = target / "book"
    own.mkdir()
    for path in [*HERE.glob("js/*.js"), HERE / "bar.css"]:
        shutil.copyfile(path, own / path.name)
    (own / "bundle.zip").write_bytes(library)
    (own / "pyodide.json").write_text(json.dumps(pyodide_source(site)), "utf-8")
    editions = {name: copy.metadata[notebooks.EDITION] for name, copy in copies.items()}
    add_bar(
        target / "lab" / "index.html", {"editions": editions, "citations": citations}
    )
