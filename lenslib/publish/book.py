"""Execute the chapters and build the whole book."""

import runpy
import sys
from pathlib import Path
from typing import Any

from joblib import cpu_count

from lenslib.core.errors import InputError
from lenslib.publish.chapters import Chapter
from lenslib.publish.parallel import execute_all
from lenslib.publish.preflight import checked_values
from lenslib.publish.rendering import render
from lenslib.publish.workspace import claim, copy_into, scratch_copy

# Each chapter may start a worker on every core, so more would only take memory.
MAX_AT_ONCE = 4


def publish_book(
    chapters: list[Chapter],
    values: dict[str, Any],
    folder: Path,
    force: bool,
    pyodide: Path | None = None,
) -> Path:
    """Build the book into ``folder / "html"`` and return its front page.

    Each of ``chapters`` is first executed with those of ``values`` that it has. With no chapters,
    the stored outputs and figures are shown. The site gets a copy of the folder ``pyodide``.
    """
    if not values.get("save_figures", True):
        raise InputError("the book shows the saved figures, so save_figures must stay true")
    runs = {chapter.path.name: checked_values(chapter, values) for chapter in chapters}
    html, notebooks = folder / "html", folder / "notebooks"
    # Stored figures must not pass for results of the reader's parameters.
    with scratch_copy(with_figures=not runs) as root:
        book = root / "book"
        if pyodide:
            distribution = runpy.run_path(str(book / "_playground" / "distribution.py"))
            distribution["copy_for_offline"](pyodide, book)
        claim(folder, ["html", "notebooks"] if runs else ["html"], force)
        if runs:
            at_once = min(values.get("workers") or cpu_count(), MAX_AT_ONCE)
            execute_all({book / name: own for name, own in runs.items()}, at_once)
        print("Building the pages", file=sys.stderr)
        copy_into(render(root, strict=True), html)
        if runs:
            copy_into(book / "figures", notebooks / "figures")
            copy_into(book, notebooks, "*.md", "*.bib", "_*", "reference")
    return html / "index.html"
