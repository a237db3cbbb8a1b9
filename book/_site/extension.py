"""Sphinx extension that adds JupyterLite, the downloads and the search to the site."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from _site import downloads, launch, lite, search

# In a notebook, a citation is a link that any viewer can follow: [[Shi 2011]](references.bib#shi)
CITATION = re.compile(r"\[\[[^\[\]]+\]\]\(references\.bib#(\w+)\)")
LAUNCH_MARKER = re.compile(r"<!-- run in your browser: (\w+) -->")


def runs_in_browser(app: Sphinx) -> bool:
    """Say whether this site has JupyterLite. The page of `lenslib run` has none."""
    is_one_page = "lenslib.publish.standalone" in app.extensions
    return app.config.chapters_in_browser and not is_one_page


def chapters(app: Sphinx) -> dict[str, Path]:
    """Return the notebooks that run in the browser, by the names of their pages."""
    if not runs_in_browser(app):
        return {}
    paths = {page: Path(app.env.doc2path(page)) for page in sorted(app.env.found_docs)}
    return {page: path for page, path in paths.items() if path.suffix == ".ipynb"}


def citation_addresses(app: Sphinx) -> dict[str, str]:
    """Return where each work of the bibliography stands in the site, by its key."""
    return {
        work.key: f"{work.bibliography_key.docname}.html#{work.citation_id}"
        for work in app.env.get_domain("cite").citations
    }


def fill_source(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = CITATION.sub(r"{cite}`\1`", source[0])
    source[0] = source[0].replace(launch.TABLE_MARKER, launch.table_of_times())


def add_launch_links(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Put the link under a chapter's title, and wherever another page asks for one."""
    if "body" not in context or not runs_in_browser(app):
        return
    root = "../" * page.count("/")
    body = LAUNCH_MARKER.sub(lambda found: launch.link(found[1], root), context["body"])
    if path := chapters(app).get(page):
        body = body.replace("</h1>", f"</h1>\n{launch.link(path.stem, root)}", 1)
    context["body"] = body


def build_lite(app: Sphinx, error: Exception | None) -> None:
    notebooks = list(chapters(app).values())
    if notebooks and not error and app.builder.format == "html":
        lite.build(notebooks, citation_addresses(app), Path(app.outdir))


def setup(app: Sphinx) -> None:
    app.add_config_value("chapters_in_browser", True, "html")
    app.add_search_language(search.HyphenatedEnglish)
    app.connect("source-read", fill_source)
    app.connect("html-page-context", add_launch_links)
    app.connect("build-finished", build_lite)
    # Sphinx collects its own downloads at the default priority of 500.
    app.connect("doctree-read", downloads.point_links, priority=400)
    app.connect("doctree-resolved", downloads.write_linked)
