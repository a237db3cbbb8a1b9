"""Sphinx extension that fills the reference pages from the commands, table and notebooks."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from sphinx.application import Sphinx

from lenslib.parameters.table import GROUPS
from lenslib.publish.chapters import Chapter, list_chapters


def command_help(command: str) -> str:
    """Return what ``lenslib COMMAND --help`` prints, as a code block."""
    asking = [sys.executable, "-m", "lenslib", command, "--help"]
    return f"```text\n{subprocess.check_output(asking, text=True)}```"


def parameter_list(chapters: list[Chapter]) -> str:
    """Return a Markdown section for each group of parameters."""
    lines = []
    for title, group in GROUPS.items():
        lines += [f"## {title}", ""]
        for name, parameter in group.items():
            lines += [
                f"`{name}`" + (f" ({parameter.unit})" if parameter.unit else ""),
                f": {parameter.meaning}. {parameter.describe().capitalize()}.\\",
                f"  {_defaults(name, chapters)}",
                "",
            ]
    return "\n".join(lines)


def _defaults(name: str, chapters: list[Chapter]) -> str:
    links_by_default = defaultdict(list)
    for chapter in chapters:
        if name in chapter.defaults:
            shown = _as_typed(chapter.defaults[name])
            links_by_default[shown].append(f"{{doc}}`{chapter.name} </book/{chapter.name}>`")
    uses = [f"`{shown}` in {', '.join(links)}" for shown, links in links_by_default.items()]
    return f"Default: {'; '.join(uses)}." if uses else "No chapter has it."


def _as_typed(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_typed, value))}]"
    if not isinstance(value, float):
        return json.dumps(value)
    text = f"{value / 1e9:.12g}e+9" if value >= 1e9 else f"{value:.12g}"
    # Plain YAML takes an exponent for a number only with a sign, and after a point.
    return text if "." in text else text.replace("e", ".0e")


def _fill_markers(app: Sphinx, page: str, source: list[str]) -> None:
    (text,) = source
    text = re.sub(r"<!-- help: (\w+) -->", lambda found: command_help(found[1]), text)
    if (marker := "<!-- parameter list -->") in text:
        text = text.replace(marker, parameter_list(list_chapters(Path(app.srcdir))))
    source[0] = text


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fill_markers)
