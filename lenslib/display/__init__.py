"""How the book shows things: figures, tables, computed prose and checks.

A tool, in no section of the paper. It serves every chapter, and needs the `book` extra.
"""

from lenslib.display import tiny
from lenslib.display.checking import Checks
from lenslib.display.figures import (
    COLOURS,
    curves,
    label,
    legend_above,
    look,
    looks,
    save,
    use_style,
)
from lenslib.display.slider import selection_slider
from lenslib.display.source import excerpt
from lenslib.display.text import markdown_table, say, show, show_setting

__all__ = [
    "COLOURS",
    "Checks",
    "curves",
    "excerpt",
    "label",
    "legend_above",
    "look",
    "looks",
    "markdown_table",
    "save",
    "say",
    "selection_slider",
    "show",
    "show_setting",
    "tiny",
    "use_style",
]
