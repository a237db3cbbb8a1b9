"""Turn executed notebooks into HTML with Jupyter Book."""

import os
import re
import subprocess
import sys
from pathlib import Path

from lenslib.publish import PublishError

JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"
COLOUR = re.compile(r"\x1b\[[\d;]*m")


def render(root: Path, strict: bool) -> Path:
    """Build the book at ``root`` and return its HTML folder. If ``strict``, a warning fails it."""
    options = ["--warningiserror", "--keep-going"] if strict else []
    build = subprocess.run(
        [sys.executable, "-c", JUPYTER_BOOK, "build", "--quiet", *options, "."],
        cwd=root,
        # COLUMNS fixes the width of the help texts on the command line's page.
        env=os.environ | {"COLUMNS": "80", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if build.returncode:
        # Sphinx's own messages come first; the traceback after them is Jupyter Book's wrapper.
        messages = re.split(r"(?m)^Traceback", build.stderr)[0].strip() or build.stderr
        print(COLOUR.sub("", messages), file=sys.stderr)
        raise PublishError("Sphinx could not build the pages, for the reasons above")
    return root / "_build" / "html"
