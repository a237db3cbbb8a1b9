"""JupyterLite as it is published: with Pyodide from outside, and copies from earlier visits."""

import time

import pytest
from lite_page import (
    NOTEBOOK,
    PATIENCE_MS,
    computed_text,
    notebook_of,
    open_chapter,
    run_all,
    serving,
    set_parameters,
    status_shows,
)
from page_checks import DESKTOP
from playground_page import ANY_ORIGIN, OUTSIDE, pyodide  # noqa: F401
from site_package import distribution, lite
from test_browser import browser  # noqa: F401
from tiny_book import write_notebook

pytestmark = pytest.mark.timeout(600)
AUTOSAVE_SECONDS = 60  # on a busy machine
WHOLE = "{ content: true }"


def publish(folder, code):
    chapter = write_notebook(folder / "first.ipynb", "drops = 5", code)
    lite.build([chapter], {}, folder / "html")
    return folder / "html"


@pytest.fixture(scope="module")
def html(browser, tmp_path_factory):  # noqa: F811
    return publish(tmp_path_factory.mktemp("lite"), "import lenslib\nprint(100 // drops)")


@pytest.fixture
def page(browser):  # noqa: F811
    """A page with no network. Requests of a service worker could not be refused."""
    with browser.new_context(viewport=DESKTOP, service_workers="block") as context:
        context.route(OUTSIDE, lambda route: route.abort())
        context.set_default_timeout(PATIENCE_MS)
        yield context.new_page()


def test_pyodide_comes_from_its_official_site_and_nothing_else_does(pyodide, html, page):  # noqa: F811
    def answer(route):
        path = pyodide / route.request.url.removeprefix(distribution.ADDRESS)
        found = {"path": path} if path.exists() else {"status": 404}
        route.fulfill(headers=ANY_ORIGIN, **found)

    asked = []
    page.context.on("request", lambda request: asked.append(request.url))
    page.context.route(distribution.ADDRESS + "*", answer)
    with serving(html) as site:
        open_chapter(page, site, "first")
        assert computed_text(run_all(page)) == ["20"]
        set_parameters(page, {"drops": 0})
        run_all(page)
        status_shows(page, "Code cell 2 has an error")
    outside = {url.rpartition("/")[0] + "/" for url in filter(OUTSIDE.match, asked)}
    assert outside == {distribution.ADDRESS}


def test_the_reader_is_told_when_python_cannot_be_loaded(html, page):
    with serving(html) as site:
        page.goto(f"{site}lite/lab/index.html?path=first.ipynb")
        failure = page.wait_for_selector("#book-failure").inner_text()
    assert failure.startswith("Python could not be loaded") and "Check the connection" in failure
    page.wait_for_selector("#book-run:disabled")


def test_from_the_disk_the_page_asks_for_a_server(html, page):
    page.goto((html / "lite" / "lab" / "index.html").as_uri())
    assert "make serve" in page.wait_for_selector("#book-failure").inner_text()


def test_a_saved_copy_is_kept_and_the_reader_can_get_the_new_chapter(page, tmp_path):
    def sources():
        return [cell["source"] for cell in notebook_of(page)["cells"][1:]]

    def saved(name):
        return str(page.evaluate(f"jupyterapp.serviceManager.contents.get({name!r}, {WHOLE})"))

    def edit(drops):
        set_parameters(page, {"drops": drops})
        deadline = time.monotonic() + AUTOSAVE_SECONDS
        while f"drops = {drops}" not in saved("first.ipynb"):
            assert time.monotonic() < deadline, "the edit was not saved"
            page.wait_for_timeout(200)
        page.wait_for_function(f"!{NOTEBOOK}.context.model.dirty")

    with serving(publish(tmp_path, "edition = 0")) as site:
        page.goto(f"{site}lite/lab/index.html?path=first.ipynb")
        page.wait_for_selector(".cm-line:has-text('edition = 0')")
        for edition in (1, 2):
            assert page.is_hidden("#book-outdated")
            edit(10 * edition)
            publish(tmp_path, f"edition = {edition}")
            page.reload()
            page.wait_for_selector("#book-outdated")
            assert sources() == [f"drops = {10 * edition}", f"edition = {edition - 1}"]
            page.click("#book-renew")
            page.wait_for_selector(f".cm-line:has-text('edition = {edition}')")
            page.wait_for_selector("#book-outdated", state="hidden")
            assert sources() == ["drops = 5", f"edition = {edition}"]
        for number in (1, 2):
            assert f"drops = {10 * number}" in saved(f"first-my-copy-{number}.ipynb")
