"""Execute chapters and render them, as one page or as the whole book.

A tool, in no section of the paper. It serves every chapter.
"""

from importlib.metadata import distributions
from importlib.util import find_spec

from lenslib.core.errors import InputError

BOOK_MODULES = (
    "ipykernel",
    "jupyter_book",
    "jupyterlab_myst",
    "jupyterlite_pyodide_kernel",
    "matplotlib",
    "papermill",
    "sphinx-mathjax-offline",
    "sphinx_proof",
)


class PublishError(RuntimeError):
    """A chapter or a Sphinx build failed although its input was accepted."""


def require_book_extra() -> None:
    """Refuse to go on unless the packages of the ``book`` extra are installed."""
    for installed in distributions(name="jupyter-book"):
        if not installed.version.startswith("1."):
            raise InputError(
                f"the book needs Jupyter Book 1, and this is {installed.version}; "
                'run pip install "jupyter-book>=1.0.4,<2"'
            )
        break  # the first on the path is the one that gets imported
    for module in BOOK_MODULES:
        if find_spec(module) is None:
            raise InputError(
                f"this command needs the 'book' extra ({module} is missing); "
                'run pip install ".[book]" in a clone of lenslib'
            )
