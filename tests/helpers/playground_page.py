"""Build the playground, and work it in Chromium. Pyodide comes from LENSLIB_PYODIDE."""

import csv
import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from lite_page import serving
from page_checks import DESKTOP
from playwright.sync_api import expect
from site_package import distribution
from tiny_book import REPOSITORY, write_playground_book

import lenslib
from lenslib.cli import main
from lenslib.publish import chapters

OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1:)")
ANY_ORIGIN = {"access-control-allow-origin": "*"}
PATIENCE_MS = 200_000  # for Python to start on a busy machine
SMALL = "bs_antennas=16&users=3&ut_antennas=2&paths=3&rf_chains=4&power_dbm=5&seed=7"
CELL = lenslib.Scenario(bs_antennas=16, users=3, ut_antennas=2, paths=3)
LINK = {"rf_chains": 4, "power_dbm": 5}


@pytest.fixture(scope="module")
def pyodide():
    if not os.environ.get("LENSLIB_PYODIDE"):
        pytest.skip("LENSLIB_PYODIDE names no folder of Pyodide: see scripts/fetch_pyodide.py")
    return Path(os.environ["LENSLIB_PYODIDE"])


def build(folder, *options):
    sources = write_playground_book(folder / "sources")
    shutil.copy(REPOSITORY / "book" / "so.ipynb", sources / "book")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chapters, "SOURCES", sources)
        assert main(["book", "--stored", "-o", str(folder), *options]) == 0
    return folder / "html" / "book" / "playground.html"


@pytest.fixture(scope="module")
def built(browser, tmp_path_factory):
    return build(tmp_path_factory.mktemp("playground"))


@pytest.fixture
def served(built):
    with serving(built.parents[1]) as site:
        yield f"{site}book/playground.html"


@contextmanager
def watched_page(browser):
    """A page with no network and no script errors. `page.outside` lists what it asked for."""
    with browser.new_context(viewport=DESKTOP, reduced_motion="reduce") as context:
        page, errors = context.new_page(), []
        page.outside = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: errors.append(error))
        context.on("request", lambda r: OUTSIDE.match(r.url) and page.outside.append(r.url))
        context.route(OUTSIDE, lambda route: route.abort())
        yield page
    assert errors == []


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page


def answer_from(folder, page, **damaged):
    def answer(route):
        name = route.request.url.removeprefix(distribution.ADDRESS)
        body = damaged.get(name) or (folder / name).read_bytes()
        route.fulfill(body=body, headers=ANY_ORIGIN)

    page.route(distribution.ADDRESS + "*", answer)


def run(page, button="#pg-run", **fields):
    """Fill these fields, press Run, and return the error that the page ends on."""
    for name, text in fields.items():
        page.fill(f"input[name={name}]", text)
    page.press(button, "Enter")
    page.wait_for_selector(f"{button}[aria-disabled=false]")
    return page.text_content(f"form:has({button}) .pg-error")


def shows(page, part, text):
    expect(page.locator(f"#pg-{part}")).to_contain_text(text, timeout=PATIENCE_MS)


def table(page):
    with page.expect_download() as download:
        page.click("#pg-csv")
    lines = download.value.path().read_text().splitlines()
    return {row["method"]: row for row in csv.DictReader(lines)}


def beams(page, selector):
    return page.eval_on_selector_all(f"#pg-map button{selector}", "all => all.map(b => +b.value)")
