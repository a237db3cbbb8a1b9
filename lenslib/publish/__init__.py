"""Execute chapters and render them, as one page or as the whole book."""

from importlib.util import find_spec

from lenslib.errors import InputError

BOOK_MODULES = (
    "ipykernel",
    "jupyter_book",
    "matplotlib",
    "papermill",
    "sphinx-mathjax-offline",
    "sphinx_proof",
)


class PublishError(RuntimeError):
    """A chapter or a Sphinx build failed although its input was accepted."""


def require_book_extra() -> None:
    """Refuse to go on unless the packages of the ``book`` extra are installed."""
    for module in BOOK_MODULES:
        if find_spec(module) is None:
            raise InputError(
                f"this command needs the 'book' extra ({module} is missing); "
                'run pip install ".[book]" in a clone of lenslib'
            )
