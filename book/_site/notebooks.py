"""Turn a chapter into the copy that JupyterLite opens. Its text and code stay as they are."""

import hashlib
import json
from pathlib import Path

import nbformat

KERNEL = {"name": "python", "display_name": "Python (Pyodide)", "language": "python"}
EDITION = "lenslib_edition"  # the key in the notebook's metadata; js/copies.js reads it


def for_browser(chapter: Path) -> nbformat.NotebookNode:
    """Return the chapter with its parameters unfolded, no outputs, and its edition.

    The edition is a digest of the cells. A copy that a reader saves keeps it, which
    tells later whether the book has changed.
    """
    notebook = nbformat.read(chapter, as_version=4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Every number on the screen is then one that the reader's own run gave.
            cell.outputs = []
            cell.execution_count = None
        if "parameters" in cell.metadata.get("tags", []):
            cell.metadata.pop("jupyter", None)
    sources = json.dumps([cell.source for cell in notebook.cells])
    notebook.metadata[EDITION] = hashlib.sha256(sources.encode()).hexdigest()[:16]
    notebook.metadata.kernelspec = nbformat.from_dict(KERNEL)
    return notebook
