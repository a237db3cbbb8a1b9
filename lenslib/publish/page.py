"""Execute one chapter and render it as a page that stands alone."""

import re
import shutil
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
import yaml

from lenslib.core.errors import InputError
from lenslib.publish._threads import kernel_threads
from lenslib.publish.chapters import Chapter, earlier_values
from lenslib.publish.preflight import checked_values
from lenslib.publish.rendering import render
from lenslib.publish.workspace import claim, copy_into, scratch_copy

PAGE = "book/standalone-page"
# Source maps and MathJax's other builds: most of the bytes, and no page loads them.
UNUSED_ASSETS = ("*.map", "mathjax/mml-*", "mathjax/tex-mml-*", "mathjax/*svg*", "mathjax/*-full*")
REFERENCES = "## References\n\n```{bibliography}\n```"
_CITATION = r"\{cite|references\.bib#"  # as a role, or as a link


def publish_page(chapter: Chapter, values: dict[str, Any], folder: Path, force: bool) -> list[Path]:
    """Write ``NAME.ipynb``, ``NAME.html`` and ``NAME_files/`` into ``folder``; return the three."""
    kept = {name: old for name, old in earlier_values(chapter.path).items() if name not in values}
    values = kept | checked_values(chapter, kept | values)
    results = [folder / f"{chapter.name}{ending}" for ending in (".ipynb", ".html", "_files")]
    notebook, page, files = results
    if notebook.exists() and notebook.samefile(chapter.path):
        raise InputError(f"{notebook} is the notebook to run; give -o another folder")
    claim(folder, [path.name for path in results], force)

    with scratch_copy(with_figures=False) as root:
        executed = root / "book" / notebook.name
        shutil.copyfile(chapter.path, executed)
        sources = set(executed.parent.iterdir()) - {executed.parent / "figures"}
        if kept:
            print(f"Keeping {', '.join(kept)} from the notebook's last run", file=sys.stderr)
        print(f"Running {chapter.name}", file=sys.stderr)
        with kernel_threads(1) as start:
            start(executed, values, imports_from=chapter.path.absolute().parent).result()
        written = set(executed.parent.iterdir()) - sources

        _make_only_page(root, executed)
        html = render(root, strict=False)
        copy_into(html / "_static", files / "_static", *UNUSED_ASSETS)
        for path in [*written, html / "_images", html / "_downloads"]:
            target = files / path.name
            if path.is_dir():
                copy_into(path, target)
            elif path.is_file():
                shutil.copyfile(path, target)
        markup = (html / f"{PAGE}.html").read_text(encoding="utf-8")
        page.write_text(_point_at(files.name, markup), encoding="utf-8")
        shutil.copyfile(executed, notebook)
    return results


def _make_only_page(root: Path, executed: Path) -> None:
    """Rewrite the book at ``root`` so that the executed notebook is all of it."""
    notebook = nbformat.read(executed, as_version=4)
    if re.search(_CITATION, nbformat.writes(notebook)):
        notebook.cells.append(nbformat.v4.new_markdown_cell(REFERENCES))
    nbformat.write(notebook, root / f"{PAGE}.ipynb")
    (root / "_toc.yml").write_text(f"format: jb-article\nroot: {PAGE}\n", encoding="utf-8")

    config_file = root / "_config.yml"
    config = yaml.safe_load(config_file.read_text(encoding="utf-8"))
    settings = config["sphinx"]["config"]
    settings["extensions"].append("lenslib.publish.standalone")
    settings |= {"html_sidebars": {"**": []}, "html_use_index": False}
    settings["html_theme_options"] |= {"use_download_button": False, "article_header_start": []}
    config_file.write_text(yaml.safe_dump(config), encoding="utf-8")


def _point_at(files: str, markup: str) -> str:
    """Make the page load its styles, images and downloads from the folder ``files``."""
    markup = markup.replace('<script src="../searchindex.js"></script>', "")
    return re.sub(r'="\.\./(?=_static/|_images/|_downloads/)', f'="{quote(files)}/', markup)
