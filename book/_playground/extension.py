"""Sphinx extension: the `playground` directive, which holds all that the page needs.

Nothing is fetched from the book, since a page at file:// could not do that.
"""

import base64
import json
from pathlib import Path
from typing import Any

import lenslib
from docutils import nodes
from jinja2 import Environment, StrictUndefined
from lenslib.methods import METHODS
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util.docutils import SphinxDirective

from _playground import distribution, own_method, report, tasks
from _playground.archives import zipped
from _playground.settings import DEFAULTS, FIELDS

HERE = Path(__file__).parent
SO_CHAPTER, SO_TAG = HERE.parent / "so.ipynb", "plain-so"


def data_url(kind: str, contents: bytes) -> str:
    """Return an address that holds these contents."""
    return f"data:{kind};base64,{base64.b64encode(contents).decode()}"


def source_archive() -> bytes:
    """Zip the Python of this package and of the lenslib that is building the book."""
    files = {}
    for package in (Path(lenslib.__file__).parent, HERE):
        for path in package.rglob("*.py"):
            name = path.relative_to(package.parent)
            if "_book" not in name.parts:
                files[name.as_posix()] = path
    return zipped(files)


def student_factors() -> list[float]:
    """Return the half-widths of 95% intervals in standard errors, from 2 drops up."""
    from scipy.special import stdtrit

    return stdtrit(range(1, FIELDS["drops"].most), 0.975).tolist()


def starting_code(chapter: Path) -> str:
    """Return the plain SO of the chapter, with which the reader's box starts."""
    cells = json.loads(chapter.read_bytes())["cells"]
    tagged = [cell for cell in cells if SO_TAG in cell["metadata"].get("tags", [])]
    if not tagged:
        raise ExtensionError(f"the playground needs cells tagged {SO_TAG} in {chapter}")
    return "\n\n\n".join("".join(cell["source"]).strip() for cell in tagged) + "\n"


def method_looks() -> dict[str, dict[str, str]]:
    """Return the book's labels and colours, with the theme's ink for black."""
    from lenslib.display import COLOURS, looks

    ink = {COLOURS["black"]: "var(--ink)"}  # black would vanish on a dark page
    return {
        name: {
            # The page has one receiver, so no label needs to name it.
            "label": look["label"].removesuffix(", under MMSE-SIC"),
            "color": ink.get(look["color"], look["color"]),
        }
        for name, look in looks([report.BOUND, *METHODS, own_method.NAME]).items()
    }


def page_data(offline_copy: str | None) -> dict[str, Any]:
    """Return what the scripts read: the stored result, the sources, the looks."""
    student = student_factors()
    *_, stored = tasks.run(DEFAULTS, student)
    return {
        **stored,
        "student": student,
        "own": own_method.NAME,
        "looks": method_looks(),
        "sources": data_url("application/zip", source_archive()),
        "pyodide": {
            "version": distribution.VERSION,
            "address": offline_copy or distribution.ADDRESS,
            "offline": bool(offline_copy),
            "lock": distribution.LOCK,
            "runtime": distribution.RUNTIME,
            "megabytes": distribution.MEGABYTES,
        },
    }


class Playground(SphinxDirective):
    """The form, the stored result and the code that works them."""

    def run(self) -> list[nodes.Node]:
        has_copy = Path(self.env.srcdir, "book", "_static", "pyodide").is_dir()
        copy = "../" * self.env.docname.count("/") + "_static/pyodide/"
        # An import map of data: addresses lets modules load from file:// too.
        modules = {
            f"playground/{path.name}": data_url("text/javascript", path.read_bytes())
            for path in sorted(HERE.glob("js/*.js"))
        }
        jinja = Environment(autoescape=True, undefined=StrictUndefined)
        # The order of the methods is the order of their rows.
        jinja.policies["json.dumps_kwargs"] = {"sort_keys": False}
        markup = jinja.from_string((HERE / "page.html").read_text("utf-8")).render(
            fields=FIELDS,
            methods=METHODS,
            data=page_data(copy if has_copy else None),
            code=starting_code(SO_CHAPTER),
            modules=modules,
            style=(HERE / "playground.css").read_text("utf-8"),
        )
        return [nodes.raw("", markup, format="html")]


def setup(app: Sphinx) -> None:
    app.add_directive("playground", Playground)
